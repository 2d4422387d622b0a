// Plays and scrubs the runs' maps on one clock. Names from a trace go in as text, never as markup.

const LISTED_TARGETS = 8;
const LISTED_EVENTS = 4;
const THUMB_PX = 8; // half the slider's thumb: the strips are inset to line up with it
const PICK_RADIUS_PX = 24;

// The index of the last of the increasing times that is not after `time`; the first if all are.
function latest(times, time) {
  const after = times.findIndex((each) => each > time);
  return after < 0 ? times.length - 1 : Math.max(after - 1, 0);
}

// A run at a glance, above the slider: sensing SINR, outages and faults.
function drawStrip(canvas, { frames }, places, cursor) {
  const context = freshContext(canvas);
  const [width, height] = [canvas.clientWidth - 2 * THUMB_PX, canvas.clientHeight];
  const across = (place) => THUMB_PX + width * place;
  const upright = (place, top, colour, thickness) =>
    drawLine(context, [[across(place), top], [across(place), height]], colour, thickness);
  const levels = frames.map((frame) => frame.sensing).filter((level) => level !== null);
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const down = (level) => 3 + (height - 12) * (level === null ? 1 : (high - level) / (high - low || 1));

  frames.forEach((frame, at) => {
    if (frame.faults.length) upright(places[at], 0, SYMBOLS.off.colour, 1);
    if (frame.users.some((user) => user[4])) upright(places[at], height - 5, SYMBOLS.outage.colour, 2);
  });
  if (levels.length) {
    const points = frames.map((frame, at) => [across(places[at]), down(frame.sensing)]);
    drawLine(context, points, SYMBOLS.target.colour, 1.25);
  }
  upright(cursor, 0, `${INK}88`, 2);
}

function describeNetwork(animation, frame) {
  const count = (letter) => [...frame.modes].filter((mode) => mode === letter).length;
  const some = (letter, words) => (count(letter) ? `, ${count(letter)} ${words}` : "");
  const inOutage = frame.users.filter((user) => user[4]).length;
  const linksDown = frame.links.filter((load) => load === null).length;
  return [
    `Stations: ${count("T")} transmit, ${count("R")} receive${some("S", "switching")}${some("Z", "asleep")}${some("-", "out")}`,
    `Users: ${frame.users.length} present, ${inOutage} in outage`,
    animation.links.length ? `Links: ${animation.links.length - linksDown} up, ${linksDown} down` : "",
    animation.tracked ? `Tracks: ${frame.tracks.length} confirmed` : "",
  ].filter(Boolean).join("\n");
}

function describeTargets(animation, frame) {
  const lines = frame.targets
    .slice(0, LISTED_TARGETS)
    .map(([id, , , sinr, , pd]) => `${animation.targets[id]}: ${decibels(sinr)}, Pd ${pd.toFixed(2)}`);
  const rest = frame.targets.length - lines.length;
  return lines.join("\n") + (rest ? `\nand ${rest} more` : "");
}

// The symbols that a run's map shows at some time.
function symbolsOf({ frames, roles, nodes, links, buildings, tracked }) {
  const names = new Set(["facing", ...nodes.map((node) => node[1])]);
  if (links.length) names.add("link");
  if (buildings.length) names.add("building");
  if (tracked) names.add("track");
  for (const frame of frames) {
    for (const letter of frame.modes) names.add(MODES[letter]);
    for (const user of frame.users) names.add(user[4] ? "outage" : "user");
    for (const target of frame.targets) names.add(target[4] ? "missed" : "target");
    roles.forEach(([role], number) => frame.roles[number].length && names.add(role));
    if (frame.links.includes(null)) names.add("cut");
  }
  return [...names];
}

function fillKey(key, animations) {
  const used = animations.flatMap(symbolsOf);
  for (const name of Object.keys(SYMBOLS).filter((name) => used.includes(name))) {
    const [entry, swatch] = [document.createElement("span"), document.createElement("canvas")];
    drawSymbol(freshContext(swatch, 18, 18), name, [9, 9], 6.5);
    const roles = animations.flatMap(({ roles }) => roles.filter(([role]) => role === name));
    entry.append(swatch, SYMBOLS[name].label ?? [...new Set(roles.map(([, label]) => label))].join(", or "));
    key.append(entry);
  }
}

// One run's map and readout. Returns its data, and a function that shows it at a time.
function startPanel(root) {
  const part = (selector) => root.querySelector(selector);
  const animation = JSON.parse(part("script").textContent);
  const times = animation.frames.map((frame) => frame.time);
  const map = part(".map");
  const [west, east, south, north] = animation.views.everything;
  let drawn = [];

  function show(time, view) {
    const index = latest(times, time);
    const frame = animation.frames[index];
    drawn = drawMap(map, animation, index, view in animation.views ? view : "everything");
    part(".clock").textContent = `${frame.time.toFixed(animation.decimals)} s`;
    part(".network").textContent = describeNetwork(animation, frame);
    part(".targets").textContent = describeTargets(animation, frame);
    const soFar = animation.frames.slice(0, index + 1).flatMap((each) => each.faults);
    part(".event").textContent = soFar.slice(-LISTED_EVENTS).join("\n");
  }

  function pick({ offsetX, offsetY }) {
    const distance = ({ at }) => Math.hypot(at[0] - offsetX, at[1] - offsetY);
    const nearest = drawn.reduce((best, each) => (distance(each) <= distance(best) ? each : best));
    part(".picked").textContent = distance(nearest) < PICK_RADIUS_PX ? nearest.text : "";
  }

  animation.tracked = animation.frames.some((frame) => frame.tracks.length);
  map.style.aspectRatio = Math.max(1.15, Math.min(2, (east - west) / (north - south)));
  for (const gesture of ["pointerdown", "pointermove"]) map.addEventListener(gesture, pick);
  return { animation, times, show };
}

function startPlayer(root) {
  const part = (selector) => root.querySelector(selector);
  const panels = [...root.querySelectorAll(".panel")].map(startPanel);
  const strips = root.querySelectorAll(".strip");
  const [slider, button] = ["input", "button"].map(part);
  const times = [...new Set(panels.flatMap((panel) => panel.times))].sort((a, b) => a - b);
  const last = times.length - 1;
  const places = new Map(times.map((time, index) => [time, index / Math.max(last, 1)]));
  const stepsPerSecond = times.length / Math.max(...panels.map((panel) => panel.animation.playing_s));
  let request = null;

  function show(index) {
    slider.value = index;
    slider.setAttribute("aria-valuetext", `${times[index]} s`);
    panels.forEach((panel, run) => {
      panel.show(times[index], part(".view").value);
      const own = panel.times.map((time) => places.get(time));
      if (strips[run]) drawStrip(strips[run], panel.animation, own, places.get(times[index]));
    });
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
      position = Math.min(position + elapsed_s * stepsPerSecond * part(".speed").value, last);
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

  slider.max = last;
  slider.value = last; // at rest it shows the end, with the trails that led there
  button.addEventListener("click", () => (request === null ? play() : pause()));
  slider.addEventListener("input", () => scrubTo(slider.valueAsNumber));
  part(".view").addEventListener("change", () => show(slider.valueAsNumber));
  for (const strip of strips) {
    for (const gesture of ["pointerdown", "pointermove"]) {
      strip.addEventListener(gesture, ({ buttons, offsetX }) => {
        if (buttons) scrubTo((last * (offsetX - THUMB_PX)) / (strip.clientWidth - 2 * THUMB_PX));
      });
    }
  }
  fillKey(part(".key"), panels.map((panel) => panel.animation));
  new ResizeObserver(() => show(slider.valueAsNumber)).observe(part(".map"));
}

document.querySelectorAll(".animation").forEach(startPlayer);
