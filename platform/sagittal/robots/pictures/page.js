"use strict";
// Draws the scene of _page.py. Every copy shares one orthographic camera; shapes are painted back to front.
const scene = JSON.parse(document.getElementById("scene").textContent);
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#8e6bbf", "#b5a800", "#8c564b"];
const FACES = [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]];
const camera = { yaw: 0.62, pitch: 0.42 };

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [0, 1, 2].map(k => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
const mix = (a, s, b, t) => a.map((x, k) => s * x + t * b[k]);
const unit = a => a.map(x => x / Math.hypot(...a));
const colour = limb => (limb < 0 ? "#8a94a3" : COLOURS[limb] ?? `hsl(${(limb * 137.5) % 360} 60% 45%)`);

const points = scene.copies.flatMap(copy => [...copy.bones.flatMap(bone => bone.ends), ...copy.momenta, ...scene.base]);
const heights = points.map(point => point[2]);
const focus = [0, 0, (heights.reduce((a, b) => Math.min(a, b)) + heights.reduce((a, b) => Math.max(a, b))) / 2];
const radius = points.reduce((most, point) => Math.max(most, Math.hypot(...mix(point, 1, focus, -1))), 0.1);

function draw(canvas, copy) {
  const size = canvas.clientWidth;
  canvas.width = canvas.height = size * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineCap = pen.lineJoin = "round";
  const { yaw, pitch } = camera;
  const eye = [Math.cos(yaw) * Math.cos(pitch), Math.sin(yaw) * Math.cos(pitch), Math.sin(pitch)];
  const right = [-Math.sin(yaw), Math.cos(yaw), 0];
  const up = cross(eye, right);
  const scale = (0.47 * size) / radius;
  const project = point => {
    const from = mix(point, 1, focus, -1);
    return [size / 2 + scale * dot(from, right), size / 2 - scale * dot(from, up)];
  };
  const paint = (corners, stroke, width, fill) => {
    pen.beginPath();
    corners.forEach(corner => pen.lineTo(...corner));
    if (fill) {
      pen.closePath();
      pen.fillStyle = fill;
      pen.fill();
    }
    Object.assign(pen, { strokeStyle: stroke, lineWidth: width });
    pen.stroke();
  };

  // Whatever is on the far side of a mirror plane is painted before it.
  const facing = copy.mirror ? Math.sign(dot(copy.mirror, eye)) : 0;
  const shapes = [];
  const add = (corners, action) => {
    const middle = corners.reduce((sum, corner) => mix(sum, 1, corner, 1 / corners.length), [0, 0, 0]);
    const side = facing * dot(middle, copy.mirror ?? middle);
    const layer = Math.abs(side) < 1e-3 ? 0 : Math.sign(side);
    shapes.push({ depth: 100 * layer + dot(middle, eye), run: () => action(corners.map(project)) });
  };
  for (const face of scene.base.length ? FACES : []) {
    add(face.map(k => scene.base[k]), flat => paint(flat, "#8a94a380", 1, "#aab3c040"));
  }
  for (const { ends, limb } of copy.bones) {
    add(ends, flat => {
      const width = size / (limb < 0 ? 75 : 42);
      paint(flat, "#f8f9fb", width + 2);
      paint(flat, colour(limb), width);
    });
  }
  if (copy.mirror) {
    const u = unit(cross(copy.mirror, Math.abs(copy.mirror[2]) > 0.9 ? [1, 0, 0] : [0, 0, 1]));
    const v = cross(copy.mirror, u);
    const centre = mix(focus, 1, copy.mirror, -dot(focus, copy.mirror));
    const corners = [[1, 1], [1, -1], [-1, -1], [-1, 1]].map(([a, b]) => mix(centre, 1, mix(u, a, v, b), 0.7 * radius));
    shapes.push({ depth: 0, run: () => paint(corners.map(project), "#4f86d9", 1, "#78a9f033") });
  }
  shapes.sort((a, b) => a.depth - b.depth).forEach(shape => shape.run());

  if (copy.axis) {
    const centre = copy.axis.map(x => x * dot(focus, copy.axis));
    pen.setLineDash([6, 6]);
    paint([1, -1].map(sign => project(mix(centre, 1, copy.axis, sign * radius))), "#4f86d9", 1.5);
    pen.setLineDash([]);
  }
  const [tail, ...heads] = copy.momenta.map(project);
  heads.forEach((head, k) => {
    const step = mix(head, 1, tail, -1);
    if (Math.hypot(...step) < 1) return;
    const [x, y] = unit(step);
    const ink = ["#1c2430", "#c2185b"][k];
    const barb = sign => [head[0] - 10 * x + 4 * sign * y, head[1] - 10 * y - 4 * sign * x];
    paint([tail, head], ink, 2);
    paint([head, barb(1), barb(-1)], ink, 1, ink);
  });
  Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center", lineWidth: 3 });
  Object.assign(pen, { fillStyle: "#1c2430", strokeStyle: "#f8f9fb" });
  for (const { at, text } of copy.tags) {
    const [x, y] = project(at);
    const half = Math.min(pen.measureText(text).width, size) / 2;
    const where = [Math.max(half, Math.min(size - half, x)), Math.min(size - 4, y + 19), size];
    pen.strokeText(text, ...where);
    pen.fillText(text, ...where);
  }
  Object.assign(pen, { font: "bold 12px system-ui, sans-serif", fillStyle: "#c62828" });
  for (const { at, text } of copy.marks) {
    const [x, y] = project(at);
    pen.beginPath();
    pen.arc(x, y, 6, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: "#c62828", lineWidth: 2 });
    pen.stroke();
    Object.assign(pen, { strokeStyle: "#f8f9fb", lineWidth: 3, textAlign: x < size / 2 ? "right" : "left" });
    const where = [x + (x < size / 2 ? -10 : 10), y + 4];
    pen.strokeText(text, ...where);
    pen.fillText(text, ...where);
  }
}

function turn(yaw, pitch) {
  camera.yaw += yaw;
  camera.pitch = Math.max(-1.55, Math.min(1.55, camera.pitch + pitch));
  document.querySelectorAll("canvas").forEach((canvas, k) => draw(canvas, scene.copies[k]));
}

document.title = document.querySelector("h1").textContent = scene.title;
document.querySelector("pre").textContent = scene.report;
document.querySelector("section").hidden = !scene.findings.length;
for (const textContent of scene.findings) {
  document.querySelector("ol").append(Object.assign(document.createElement("li"), { textContent }));
}
for (const copy of scene.copies) {
  const [figure, caption, name, canvas] = ["figure", "figcaption", "b", "canvas"].map(tag => document.createElement(tag));
  name.textContent = copy.name;
  caption.append(name, copy.caption);
  figure.append(caption, canvas);
  document.querySelector("main").append(figure);
  Object.assign(canvas, { tabIndex: 0, role: "img", ariaLabel: `${copy.name}: ${copy.caption}` });
  canvas.onpointerdown = event => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = event => event.buttons && turn(-event.movementX / 120, event.movementY / 120);
  canvas.onkeydown = event => {
    const step = { ArrowLeft: [0.1, 0], ArrowRight: [-0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
    if (step) {
      event.preventDefault();
      turn(...step);
    }
  };
}
new ResizeObserver(() => turn(0, 0)).observe(document.querySelector("main"));
turn(0, 0);
