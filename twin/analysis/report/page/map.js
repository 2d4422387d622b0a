// Draws one frame of an animation (see animation.py) on a canvas.

const TRAIL_FRAMES = 25;
const NAMED_TARGETS = 12;
const NAMED_STATIONS = 40;
const MARGIN_PX = 36;
const INK = "#4a535c";

// Each symbol differs in shape as well as in colour. COLOURS are those of the plots.
const SYMBOLS = {
  transmit: { label: "transmitter (halo: power)", shape: "up", colour: COLOURS.transmitter },
  receive: { label: "receiver", shape: "down", colour: COLOURS.receiver },
  switching: { label: "switching", shape: "open hexagon", colour: COLOURS.switching },
  asleep: { label: "asleep", shape: "z", colour: COLOURS.switching },
  off: { label: "out of service", shape: "cross", colour: COLOURS.failure },
  facing: { label: "array faces", shape: "arrow", colour: INK },
  user: { label: "user", shape: "dot", colour: COLOURS.user },
  outage: { label: "user in outage", shape: "open dot", colour: COLOURS.outage },
  target: { label: "target", shape: "diamond", colour: COLOURS.target },
  missed: { label: "target undetected", shape: "open diamond", colour: COLOURS.target },
  serves: { shape: "line", colour: `${COLOURS.user}99` }, // these three are named by the animation
  lights: { shape: "line", colour: COLOURS.transmitter },
  hears: { shape: "dashes", colour: COLOURS.receiver },
  track: { label: "track, with its 95% ellipse", shape: "plus", colour: COLOURS.estimate },
  cpu: { label: "CPU", shape: "square", colour: COLOURS.fronthaul },
  switch: { label: "switch", shape: "open square", colour: COLOURS.fronthaul },
  link: { label: "link (width: load)", shape: "line", colour: COLOURS.fronthaul },
  cut: { label: "link down", shape: "dashes", colour: COLOURS.failure },
  building: { label: "building", shape: "block", colour: COLOURS.building },
};
const MODES = { T: "transmit", R: "receive", S: "switching", Z: "asleep", "-": "off" };
const OUTLINES = {
  up: [[0, -1.1], [1, 0.8], [-1, 0.8]],
  down: [[0, 1.1], [1, -0.8], [-1, -0.8]],
  diamond: [[0, -1.15], [1.15, 0], [0, 1.15], [-1.15, 0]],
  square: [[-0.7, -0.7], [0.7, -0.7], [0.7, 0.7], [-0.7, 0.7]],
  block: [[-1.3, -1], [1.3, -1], [1.3, 1], [-1.3, 1]],
  hexagon: [[0, -0.9], [0.8, -0.45], [0.8, 0.45], [0, 0.9], [-0.8, 0.45], [-0.8, -0.45]],
};

// The canvas's context, cleared, in CSS pixels and sharp on dense screens.
function freshContext(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const density = window.devicePixelRatio || 1;
  canvas.width = Math.round(width * density);
  canvas.height = Math.round(height * density);
  const context = canvas.getContext("2d");
  context.scale(density, density);
  context.font = "11px system-ui, sans-serif";
  context.lineJoin = "round";
  return context;
}

function drawLine(context, points, colour, width, dashes = []) {
  context.beginPath();
  points.forEach(([x, y]) => context.lineTo(x, y));
  context.strokeStyle = colour;
  context.lineWidth = width;
  context.setLineDash(dashes);
  context.stroke();
  context.setLineDash([]);
}

// `bearing` is clockwise from north, in radians.
function drawArrow(context, [x, y], bearing, length) {
  const along = (angle, distance) => [x + distance * Math.sin(angle), y - distance * Math.cos(angle)];
  const tip = along(bearing, length);
  const barb = (side) => along(bearing + (side * 2.5) / length, length - 4);
  drawLine(context, [[x, y], tip], INK, 1);
  drawLine(context, [barb(-1), tip, barb(1)], INK, 1);
}

// On the first side that hides nothing in `taken`, or else on the one that hides least.
function drawName(context, text, [x, y], colour, taken) {
  const half = [context.measureText(text).width / 2, 6];
  const sides = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
  const places = sides.map(([dx, dy]) => {
    const gap = 10 / Math.hypot(dx, dy);
    return [x + dx * (gap + half[0]), y + dy * (gap + half[1])];
  });
  const overlap = (at, other, axis) =>
    Math.max(half[axis] + other.half[axis] - Math.abs(at[axis] - other.at[axis]), 0);
  const hidden = (at) =>
    taken.reduce((sum, other) => sum + overlap(at, other, 0) * overlap(at, other, 1), 0) +
    12 * Math.max(half[0] - at[0], at[0] + half[0] - context.canvas.clientWidth, 0);
  const at = places.reduce((best, each) => (hidden(each) < hidden(best) ? each : best));
  taken.push({ at, half });
  Object.assign(context, { strokeStyle: "#ffffffcc", lineWidth: 3, fillStyle: colour });
  context.strokeText(text, at[0] - half[0], at[1] + 4);
  context.fillText(text, at[0] - half[0], at[1] + 4);
}

function drawSymbol(context, name, [x, y], size) {
  const { shape, colour } = SYMBOLS[name];
  if (shape === "line" || shape === "dashes") {
    const dashes = shape === "dashes" ? [4, 3] : [];
    return drawLine(context, [[x - 9, y], [x + 9, y]], colour, 2, dashes);
  }
  if (shape === "cross") {
    const arm = 0.7 * size;
    drawLine(context, [[x - arm, y - arm], [x + arm, y + arm]], colour, 2.5);
    return drawLine(context, [[x - arm, y + arm], [x + arm, y - arm]], colour, 2.5);
  }
  if (shape === "z") {
    const corners = [[-1, -1], [1, -1], [-1, 1], [1, 1]];
    return drawLine(context, corners.map(([dx, dy]) => [x + dx * size / 2, y + dy * size / 2]), colour, 1.75);
  }
  if (shape === "plus") {
    drawLine(context, [[x - 0.7 * size, y], [x + 0.7 * size, y]], colour, 1.75);
    return drawLine(context, [[x, y - 0.7 * size], [x, y + 0.7 * size]], colour, 1.75);
  }
  if (shape === "arrow") return drawArrow(context, [x - 7, y], Math.PI / 2, 14);
  const hollow = shape.startsWith("open ");
  const outline = OUTLINES[shape.replace("open ", "")];
  context.beginPath();
  if (outline) outline.forEach(([dx, dy]) => context.lineTo(x + dx * size, y + dy * size));
  else context.arc(x, y, 0.65 * size, 0, 2 * Math.PI);
  context.closePath();
  context.fillStyle = hollow ? "#fff" : colour;
  context.strokeStyle = hollow ? colour : "#fff";
  context.lineWidth = hollow ? 2 : 1;
  context.fill();
  context.stroke();
}

// From metres to pixels, with equal scales and north up.
function projection([west, east, south, north], width, height) {
  const scale = Math.min(
    Math.max(width - 2 * MARGIN_PX, 1) / (east - west),
    Math.max(height - 2 * MARGIN_PX, 1) / (north - south),
  );
  const place = (x, y) => [
    width / 2 + scale * (x - (west + east) / 2),
    height / 2 - scale * (y - (south + north) / 2),
  ];
  return { scale, place };
}

function drawScaleBar(context, scale, height) {
  const roughly = 90 / scale;
  const decade = 10 ** Math.floor(Math.log10(roughly));
  const metres = decade * [5, 2, 1].find((step) => step * decade <= roughly);
  drawLine(context, [[10, height - 8], [10 + metres * scale, height - 8]], INK, 2);
  context.fillStyle = INK;
  context.fillText(`${metres} m`, 10, height - 13);
}

function drawBuildings(context, rings, place) {
  context.beginPath();
  for (const ring of rings) {
    context.moveTo(...place(...ring.at(-1)));
    ring.forEach((corner) => context.lineTo(...place(...corner)));
  }
  Object.assign(context, { fillStyle: COLOURS.building, strokeStyle: "#b5aea2", lineWidth: 0.6 });
  context.fill();
  context.stroke();
}

function drawEllipse(context, at, [long, short], angle) {
  context.beginPath();
  context.ellipse(...at, long, short, -angle, 0, 2 * Math.PI);
  const { colour } = SYMBOLS.track;
  Object.assign(context, { fillStyle: `${colour}26`, strokeStyle: colour, lineWidth: 1.25 });
  context.fill();
  context.stroke();
}

function drawTrails(context, animation, index, kind, colour, place) {
  const trails = new Map(animation.frames[index][kind].map(([id]) => [id, []]));
  for (const frame of animation.frames.slice(Math.max(0, index - TRAIL_FRAMES), index + 1)) {
    for (const [id, x, y] of frame[kind]) trails.get(id)?.push(place(x, y));
  }
  trails.forEach((points) => drawLine(context, points, `${colour}44`, 1.5));
}

// A line from each station to the users that it serves, and to the targets that it lights or hears.
function drawRoles(context, animation, frame, place) {
  animation.roles.forEach(([role], number) => {
    const ends = new Map(frame[role === "serves" ? "users" : "targets"].map(([id, ...at]) => [id, at]));
    const { shape, colour } = SYMBOLS[role];
    for (const [station, entity, percent] of frame.roles[number]) {
      const points = [place(...animation.stations[station].slice(1)), place(...ends.get(entity))];
      drawLine(context, points, colour, 0.5 + 3 * Math.min(percent / 100, 1), shape === "dashes" ? [6, 4] : []);
    }
  });
}

function decibels(value) {
  return value === null ? "nothing delivered" : `${value.toFixed(1)} dB`;
}

// Returns what was drawn where, so that the pointer can ask.
function drawMap(canvas, animation, index, view) {
  const context = freshContext(canvas);
  const frame = animation.frames[index];
  const { scale, place } = projection(animation.views[view], canvas.clientWidth, canvas.clientHeight);
  const size = Math.max(3.5, Math.min(8, canvas.clientWidth / Math.sqrt(animation.stations.length) / 13));
  const drawn = [];
  const put = (symbol, at, text) => {
    drawSymbol(context, symbol, at, size);
    drawn.push({ at, text });
  };

  drawBuildings(context, animation.buildings, place);
  animation.links.forEach(([name, x1, y1, x2, y2], link) => {
    const percent = frame.links[link];
    const ends = [place(x1, y1), place(x2, y2)];
    if (percent === null) drawLine(context, ends, SYMBOLS.cut.colour, 2.5, [6, 4]);
    else drawLine(context, ends, `${SYMBOLS.link.colour}aa`, 0.75 + 2.5 * Math.min(percent / 100, 1));
    const text = `Link ${name}: ${percent === null ? "down" : `${percent}% full`}`;
    drawn.push({ at: place((x1 + x2) / 2, (y1 + y2) / 2), text });
  });
  animation.nodes.forEach(([name, kind, x, y]) => put(kind, place(x, y), `Node ${name}`));
  if (animation.trails) {
    drawTrails(context, animation, index, "users", SYMBOLS.user.colour, place);
    drawTrails(context, animation, index, "targets", SYMBOLS.target.colour, place);
  }
  drawRoles(context, animation, frame, place);
  const taken = animation.nodes.map(([, , x, y]) => ({ at: place(x, y), half: [size, size] }));
  animation.stations.forEach(([name, x, y, bearing], station) => {
    const [at, length] = [place(x, y), 2.6 * size];
    const tip = [at[0] + 0.7 * length * Math.sin(bearing), at[1] - 0.7 * length * Math.cos(bearing)];
    taken.push({ at, half: [size, size] }, { at: tip, half: [5, 5] });
    const mode = MODES[frame.modes[station]];
    const percent = frame.power[station];
    context.beginPath();
    context.arc(...at, 0.5 * size * Math.sqrt(percent), 0, 2 * Math.PI);
    context.fillStyle = `${SYMBOLS.transmit.colour}33`;
    context.fill();
    const state = mode === "transmit" ? `sends ${percent}% of the budget` : SYMBOLS[mode].label;
    if (mode !== "asleep") drawArrow(context, at, bearing, length);
    put(mode, at, `Station ${name}: ${state}`);
  });
  if (animation.stations.length <= Math.min(NAMED_STATIONS, canvas.clientWidth / 18)) {
    animation.stations.forEach(([, x, y], station) =>
      drawName(context, animation.labels[station], place(x, y), INK, taken));
  }
  const magnification = animation.magnifications[view];
  for (const [, x, y, , long, short, angle] of frame.tracks) {
    drawEllipse(context, place(x, y), [long, short].map((m) => m * scale * magnification), angle);
  }
  for (const [user, x, y, sinr, inOutage] of frame.users) {
    put(inOutage ? "outage" : "user", place(x, y), `User ${animation.users[user]}: ${decibels(sinr)}`);
  }
  taken.push(...frame.targets.map(([, x, y]) => ({ at: place(x, y), half: [size, size] })));
  for (const [target, x, y, sinr, missed, , height] of frame.targets) {
    const [name, at] = [animation.targets[target], place(x, y)];
    put(missed ? "missed" : "target", at, `Target ${name}: ${decibels(sinr)}, ${height} m up`);
    if (frame.targets.length <= NAMED_TARGETS) drawName(context, name, at, COLOURS.target, taken);
  }
  for (const [, x, y, id, long] of frame.tracks) {
    put("track", place(x, y), `Track ${id}: within ${long} m at 95%`);
  }
  if (animation.tracked && magnification > 1) {
    context.fillStyle = INK;
    context.fillText(`Ellipses are enlarged ${magnification} times`, 10, 16);
  }
  drawScaleBar(context, scale, canvas.clientHeight);
  return drawn;
}
