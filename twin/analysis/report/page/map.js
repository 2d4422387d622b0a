// Draws one frame of an animation (see animation.py) on a canvas.

const TRAIL_FRAMES = 25;
const NAMED_TARGETS = 12;
const MARGIN_PX = 26;

// Each symbol differs in shape as well as in colour.
const SYMBOLS = {
  transmit: { label: "transmitter (halo: power)", shape: "up", colour: "#E69F00" },
  receive: { label: "receiver", shape: "down", colour: "#0072B2" },
  off: { label: "out of service", shape: "cross", colour: "#222222" },
  user: { label: "user", shape: "dot", colour: "#009E73" },
  outage: { label: "user in outage", shape: "ring", colour: "#D55E00" },
  target: { label: "target detected", shape: "diamond", colour: "#CC79A7" },
  missed: { label: "target undetected", shape: "open diamond", colour: "#CC79A7" },
  cpu: { label: "CPU", shape: "square", colour: "#222222" },
  switch: { label: "switch", shape: "square", colour: "#A8AFB6" },
  link: { label: "link (width: load)", shape: "line", colour: "#A8AFB6" },
  cut: { label: "link down", shape: "dashes", colour: "#D55E00" },
};
const MODES = { T: "transmit", R: "receive", "-": "off" };
const OUTLINES = {
  up: [[0, -1.1], [1, 0.8], [-1, 0.8]],
  down: [[0, 1.1], [1, -0.8], [-1, -0.8]],
  diamond: [[0, -1.15], [1.15, 0], [0, 1.15], [-1.15, 0]],
  square: [[-0.7, -0.7], [0.7, -0.7], [0.7, 0.7], [-0.7, 0.7]],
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
  const hollow = shape === "ring" || shape === "open diamond";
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
    (width - 2 * MARGIN_PX) / (east - west),
    (height - 2 * MARGIN_PX) / (north - south),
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
  drawLine(context, [[10, height - 8], [10 + metres * scale, height - 8]], "#59636e", 2);
  context.fillStyle = "#59636e";
  context.fillText(`${metres} m`, 10, height - 13);
}

function drawTrails(context, animation, index, kind, colour, place) {
  const trails = new Map(animation.frames[index][kind].map(([id]) => [id, []]));
  for (const frame of animation.frames.slice(Math.max(0, index - TRAIL_FRAMES), index + 1)) {
    for (const [id, x, y] of frame[kind]) trails.get(id)?.push(place(x, y));
  }
  trails.forEach((points) => drawLine(context, points, `${colour}66`, 2));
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

  animation.links.forEach(([name, x1, y1, x2, y2], link) => {
    const percent = frame.links[link];
    const ends = [place(x1, y1), place(x2, y2)];
    if (percent === null) drawLine(context, ends, SYMBOLS.cut.colour, 2.5, [6, 4]);
    else drawLine(context, ends, SYMBOLS.link.colour, 0.75 + 3.5 * Math.min(percent / 100, 1));
    const text = `Link ${name}: ${percent === null ? "down" : `${percent}% full`}`;
    drawn.push({ at: place((x1 + x2) / 2, (y1 + y2) / 2), text });
  });
  animation.nodes.forEach(([name, kind, x, y]) => put(kind, place(x, y), `Node ${name}`));
  if (animation.trails) {
    drawTrails(context, animation, index, "users", SYMBOLS.user.colour, place);
    drawTrails(context, animation, index, "targets", SYMBOLS.target.colour, place);
  }
  animation.stations.forEach(([name, x, y], station) => {
    const mode = MODES[frame.modes[station]];
    const percent = frame.power[station];
    context.beginPath();
    context.arc(...place(x, y), 0.5 * size * Math.sqrt(percent), 0, 2 * Math.PI);
    context.fillStyle = `${SYMBOLS.transmit.colour}33`;
    context.fill();
    const state = mode === "transmit" ? `sends ${percent}% of the budget` : SYMBOLS[mode].label;
    put(mode, place(x, y), `Station ${name}: ${state}`);
  });
  for (const [user, x, y, sinr, inOutage] of frame.users) {
    put(inOutage ? "outage" : "user", place(x, y), `User ${animation.users[user]}: ${decibels(sinr)}`);
  }
  for (const [target, x, y, sinr, missed, , height] of frame.targets) {
    const [name, at] = [animation.targets[target], place(x, y)];
    put(missed ? "missed" : "target", at, `Target ${name}: ${decibels(sinr)}, ${height} m up`);
    const leftwards = at[0] > canvas.clientWidth - 80;
    context.fillStyle = "#8a3f6a";
    context.textAlign = leftwards ? "right" : "left";
    const label = [name, at[0] + (leftwards ? -11 : 11), at[1] - 6];
    if (frame.targets.length <= NAMED_TARGETS) context.fillText(...label);
  }
  context.textAlign = "left";
  drawScaleBar(context, scale, canvas.clientHeight);
  return drawn;
}
