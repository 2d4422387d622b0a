// Plays and scrubs each animation on the page. Names from the trace go in as text, never as markup.

const LISTED_TARGETS = 8;
const LISTED_EVENTS = 4;
const THUMB_PX = 8; // half the slider's thumb: the strip is inset to line up with it
const PICK_RADIUS_PX = 24;

// The run at a glance, above the slider: sensing SINR, outages and faults.
function drawStrip(canvas, animation, index) {
  const context = freshContext(canvas);
  const { frames } = animation;
  const [width, height] = [canvas.clientWidth - 2 * THUMB_PX, canvas.clientHeight];
  const across = (at) => THUMB_PX + (width * at) / Math.max(frames.length - 1, 1);
  const upright = (at, top, colour, thickness) =>
    drawLine(context, [[across(at), top], [across(at), height]], colour, thickness);
  const levels = frames.map((frame) => frame.sensing).filter((level) => level !== null);
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const down = (level) => 3 + (height - 12) * (level === null ? 1 : (high - level) / (high - low || 1));

  frames.forEach((frame, at) => {
    if (frame.faults.length) upright(at, 0, "#22222255", 1.5);
    if (frame.users.some((user) => user[4])) upright(at, height - 5, SYMBOLS.outage.colour, 2);
  });
  if (levels.length) {
    const points = frames.map((frame, at) => [across(at), down(frame.sensing)]);
    drawLine(context, points, SYMBOLS.target.colour, 1.25);
  }
  upright(index, 0, SYMBOLS.receive.colour, 2);
}

function describeNetwork(animation, frame) {
  const count = (letter) => [...frame.modes].filter((mode) => mode === letter).length;
  const inOutage = frame.users.filter((user) => user[4]).length;
  const linksDown = frame.links.filter((load) => load === null).length;
  return [
    `Stations: ${count("T")} send, ${count("R")} listen` + (count("-") ? `, ${count("-")} out` : ""),
    `Users: ${frame.users.length} present, ${inOutage} in outage`,
    animation.links.length ? `Links: ${animation.links.length - linksDown} up, ${linksDown} down` : "",
  ].join("\n");
}

function describeTargets(animation, frame) {
  const lines = frame.targets
    .slice(0, LISTED_TARGETS)
    .map(([id, , , sinr, , pd]) => `${animation.targets[id]}: ${decibels(sinr)}, Pd ${pd.toFixed(2)}`);
  const rest = frame.targets.length - lines.length;
  return lines.join("\n") + (rest ? `\nand ${rest} more` : "");
}

function fillKey(key, animation) {
  const unused = animation.links.length ? [] : ["link", "cut"];
  for (const kind of ["cpu", "switch"]) {
    if (!animation.nodes.some((node) => node[1] === kind)) unused.push(kind);
  }
  for (const name of Object.keys(SYMBOLS).filter((name) => !unused.includes(name))) {
    const [entry, swatch] = [document.createElement("span"), document.createElement("canvas")];
    drawSymbol(freshContext(swatch, 18, 18), name, [9, 9], 6.5);
    entry.append(swatch, SYMBOLS[name].label);
    key.append(entry);
  }
}

function startPlayer(root) {
  const part = (selector) => root.querySelector(selector);
  const animation = JSON.parse(part("script").textContent);
  const [map, strip, slider, button] = [".map", ".strip", "input", "button"].map(part);
  const last = animation.frames.length - 1;
  const [west, east, south, north] = animation.views.everything;
  let drawn = [];
  let request = null;

  function show(index) {
    const frame = animation.frames[index];
    const clock = `${frame.time.toFixed(animation.decimals)} s`;
    slider.value = index;
    slider.setAttribute("aria-valuetext", clock);
    if (!map.clientWidth) return; // folded away
    drawn = drawMap(map, animation, index, part(".view").value);
    drawStrip(strip, animation, index);
    part(".clock").textContent = clock;
    part(".network").textContent = describeNetwork(animation, frame);
    part(".targets").textContent = describeTargets(animation, frame);
    const soFar = animation.frames.slice(0, index + 1).flatMap((each) => each.faults);
    part(".event").textContent = soFar.slice(-LISTED_EVENTS).join("\n");
  }

  function pause() {
    cancelAnimationFrame(request);
    request = null;
    button.textContent = "Play";
  }

  function play() {
    let position = slider.valueAsNumber < last ? slider.valueAsNumber : 0;
    let before = null;
    const step = (now) => {
      const elapsed_s = Math.min((now - (before ?? now)) / 1000, 0.25);
      before = now;
      position = Math.min(position + elapsed_s * animation.frames_per_s * part(".speed").value, last);
      if (Math.floor(position) !== slider.valueAsNumber) show(Math.floor(position));
      if (position < last) request = requestAnimationFrame(step);
      else pause();
    };
    button.textContent = "Pause";
    request = requestAnimationFrame(step);
  }

  function scrubTo(index) {
    pause();
    show(Math.max(0, Math.min(last, Math.round(index))));
  }

  function pick({ offsetX, offsetY }) {
    const distance = ({ at }) => Math.hypot(at[0] - offsetX, at[1] - offsetY);
    const nearest = drawn.reduce((best, each) => (distance(each) <= distance(best) ? each : best));
    part(".picked").textContent = distance(nearest) < PICK_RADIUS_PX ? nearest.text : "";
  }

  slider.max = last;
  map.style.aspectRatio = Math.max(1, Math.min(2, (east - west) / (north - south)));
  button.addEventListener("click", () => (request === null ? play() : pause()));
  slider.addEventListener("input", () => scrubTo(slider.valueAsNumber));
  part(".view").addEventListener("change", () => show(slider.valueAsNumber));
  for (const gesture of ["pointerdown", "pointermove"]) {
    map.addEventListener(gesture, pick);
    strip.addEventListener(gesture, ({ buttons, offsetX }) => {
      if (buttons) scrubTo((last * (offsetX - THUMB_PX)) / (strip.clientWidth - 2 * THUMB_PX));
    });
  }
  fillKey(part(".key"), animation);
  new ResizeObserver(() => show(slider.valueAsNumber)).observe(map);
}

document.querySelectorAll(".animation").forEach(startPlayer);
