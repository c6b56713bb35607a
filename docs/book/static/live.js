// The book's live figure. build.py exports its networks and starts, as ZOOMLIB.
"use strict";

// zoomlib.simulate, with every operation in the same order, so that the bits agree.
// With no coder, the links are ideal. A diverging run's errors stop short of `steps`.
function simulate({ senders, weight }, x0, steps, coder) {
  const n = x0.length, x = Float64Array.from(x0);
  const xHat = coder ? new Float64Array(n) : x.slice();
  const { m, k_in, k_out, l0 = 0 } = coder ?? {};
  const scale = new Float64Array(n).fill(l0), odd = m % 2;
  const zoomOuts = new Uint8Array(coder ? (steps + 1) * n : 0);
  const distance = (to) => Math.sqrt(x.reduce((sum, v) => sum + (v - to) * (v - to), 0));
  const average = x0[0] + x0.reduce((sum, v) => sum + (v - x0[0]), 0) / n;
  const errors = [distance(average)], ceiling = 1e12 * Math.max(distance(0), l0);
  for (let t = 1; t <= steps; t++) {
    for (let i = 0; i < n; i++) {
      let pull = 0;
      for (const j of senders[i]) pull += weight * (xHat[j] - xHat[i]);
      x[i] += pull;
    }
    const error = distance(average);
    if (!(error <= ceiling)) break;
    errors.push(error);
    if (!coder) xHat.set(x);
    for (let i = 0; coder && i < n; i++) {
      const z = (x[i] - xHat[i]) / scale[i], inside = Math.abs(z) <= 1;
      const middle = Math.min(2 * Math.floor(z * (m / 2) + odd / 2) + (1 - odd), m - 1) / m;
      xHat[i] += scale[i] * (inside ? middle : Math.sign(z));
      scale[i] = Math.max(scale[i] * (inside ? k_in : k_out), 1e-300);
      zoomOuts[t * n + i] = !inside;
    }
  }
  const diverged = errors.length <= steps;
  const reached = diverged ? -1 : errors.findIndex((e) => e <= ZOOMLIB.tolerance * errors[0]);
  const last = reached < 0 ? errors.length - 1 : reached;
  return { x, errors, zoomOuts, diverged, reached, last };
}

function draw(canvas, steps, run, ideal, pin) {
  const { clientWidth: width, clientHeight: height } = canvas, pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas), colour = (name) => style.getPropertyValue(`--${name}`);
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px sans-serif";
  const left = 46, right = width - 18, top = 24, bottom = height - 112;
  const mapTop = bottom + 22, mapBottom = height - 34;
  const across = (t) => left + ((right - left) * t) / steps;
  const up = (power) => top + ((bottom - top) * (2 - power)) / 12;
  const text = (words, x, y, textAlign, name = "ink") =>
    Object.assign(pen, { textAlign, fillStyle: colour(name) }).fillText(words, x, y);
  const line = (points, name, lineWidth, dashes = []) => {
    Object.assign(pen, { strokeStyle: colour(name), lineWidth, lineJoin: "round" });
    pen.setLineDash(dashes);
    pen.beginPath();
    for (const point of points) pen.lineTo(...point);
    pen.stroke();
  };
  const curve = ({ errors, last }, ...look) => {
    const points = [], stride = Math.ceil(steps / width);
    for (let t = 0; t < last + stride; t += stride) {
      const at = Math.min(t, last), power = Math.log10(errors[at] / errors[0]);
      points.push([across(at), up(Math.min(Math.max(power, -10), 2))]);
      if (power > 2 && errors[last] > errors[at]) break;
    }
    line(points, ...look);
    if (errors[last] > 100 * errors[0]) text("▲", points.at(-1)[0], top + 5, "center", look[0]);
  };

  for (let power = 2; power >= -10; power -= 2) {
    line([[left, up(power)], [right, up(power)]], "grid", 1);
    text(power < 0 ? `1e${power}` : 10 ** power, left - 6, up(power) + 4, "right");
  }
  for (let part = 0; part <= 4; part++) {
    text(Math.round((steps * part) / 4), across((steps * part) / 4), mapBottom + 15, "center");
  }
  text("Relative error", left, 12, "left");
  text("╌ ideal links", right, 12, "right");
  text("━ zooming", right - 84, 12, "right", "run");
  text("Zoom-outs, a row for each agent", left, mapTop - 6, "left");
  text("step t", (left + right) / 2, height - 4, "center");
  if (pin) curve(pin, "pin", 3);
  if (run) curve(run, "curve", 4);
  curve(ideal, "ink", 1.2, [5, 4]);
  if (!run) return;

  // One zoom-out marks a pixel's column, and more deepen it.
  const n = run.x.length, row = (mapBottom - mapTop) / n, stride = Math.ceil(steps / (right - left));
  pen.fillStyle = colour("grid");
  pen.fillRect(left, mapTop, across(run.last) - left, mapBottom - mapTop);
  pen.fillStyle = colour("out");
  for (let t = 0; t < run.last; t += stride) {
    for (let i = 0; i < n; i++) {
      let count = 0;
      for (let s = t + 1; s <= Math.min(t + stride, run.last); s++) count += run.zoomOuts[s * n + i];
      if (!count) continue;
      pen.globalAlpha = 0.5 + (0.5 * count) / stride;
      pen.fillRect(across(t), mapTop + i * row, across(stride) - left, row);
    }
  }
}

function mount(root) {
  const given = JSON.parse(root.dataset.setting);
  const network = "graph_seed" in given ? `sample ${given.graph_seed}` : "ring";
  const first = { ...given, network }, now = { ...first };
  const add = (parent, tag, more) => parent.appendChild(Object.assign(document.createElement(tag), more));
  const range = (from, to, by) =>
    Array.from({ length: Math.round((to - from) / by) + 1 }, (_, i) => +(from + i * by).toFixed(3));
  const canvas = add(root, "canvas", { role: "img" }), form = add(root, "form");
  const readout = add(root, "p", { role: "status" }), shows = [];
  let run, ideal, idealFor, pin, due;

  const change = (values) => {
    Object.assign(now, values);
    due ??= requestAnimationFrame(update);
  };
  const labelled = (innerHTML) => add(add(form, "label"), "span", { innerHTML }).parentNode;

  // A slider moves along a list of values, which gives those near 1 more room.
  function slider(name, words, list) {
    const values = [...new Set([...list, first[name] ?? list[0]])].sort((a, b) => a - b);
    const place = (value) => values.filter((v) => v < value).length;
    const label = labelled(words), track = add(label, "span", { className: "track" });
    const input = add(track, "input", { type: "range", name, min: 0, max: values.length - 1 });
    const shown = add(label, "span", { className: "value", ariaHidden: true });
    const mark = name === "k_in" && add(track, "span", { className: "rho", textContent: "ρ" });
    if (mark) mark.ariaHidden = true;
    const frees = name.startsWith("k_") && first.side ? { side: "free" } : {};
    input.oninput = () => change({ [name]: values[input.value], ...frees });
    shows.push((rho) => {
      input.value = place(now[name]);
      input.ariaValueText = shown.textContent = +now[name].toFixed(4);
      if (mark) mark.style.setProperty("--at", Math.max(place(rho) - 0.5, 0) / input.max);
    });
  }

  function menu(name, words, options) {
    const select = add(labelled(words), "select", { name });
    for (const [value, text] of options) select.add(new Option(text, value));
    select.oninput = () => change({ [name]: select.value });
    shows.push(() => (select.value = now[name]));
  }

  function update() {
    due = undefined;
    const net = ZOOMLIB.networks[now.network][now.n], x0 = ZOOMLIB.starts[now.seed].slice(0, now.n);
    const factor = { left: now.slow_factor, right: now.fast_factor }[now.side];
    if (factor) {  // Figure 5 ties the zoom to ρ
      now.k_in = +(factor * net.rho).toFixed(12);
      now.k_out = now.side === "left" ? first.k_out : 1 / now.k_in;
    }
    const problem = [now.network, now.n, now.seed].join();
    if (problem !== idealFor) [ideal, idealFor] = [simulate(net, x0, now.steps), problem];
    run = now.k_in > 0 && now.k_in < 1 ? simulate(net, x0, now.steps, now) : undefined;
    const steps = (count) => `${count.toLocaleString("en")} step${count === 1 ? "" : "s"}`;
    const took = ({ reached }) => (reached < 0 ? `over ${steps(now.steps)}` : steps(reached));
    const [pace, side] = now.k_in > net.rho ? ["slow", "above"] : ["fast", "below"];
    readout.innerHTML = run
      ? `<b>${run.diverged ? "This setting diverges" : `Ten digits take ${took(run)}`}</b>, on ` +
        `${32 - Math.clz32(now.m + 1)} bits a message. Ideal links take ${took(ideal)}. It is a ` +
        `${pace} zoom: k<sub>in</sub> is ${side} ρ = ${net.rho.toFixed(5)}, the rate of ideal links.`
      : `<b>This rule cannot run here:</b> it gives k<sub>in</sub> = ${now.k_in.toFixed(4)}, and a ` +
        "window shrinks only between 0 and 1. Choose another N or another rule.";
    canvas.ariaLabel = `The error and the agents' zoom-outs against time. ${readout.textContent}`;
    for (const show of shows) show(net.rho);
    draw(canvas, now.steps, run, ideal, pin);
    root.dispatchEvent(new CustomEvent("drawn", { detail: { setting: { ...now }, run, ideal } }));
  }

  slider("k_in", "Zoom in, k<sub>in</sub>", [...range(0.05, 0.9, 0.01), ...range(0.9, 0.998, 0.002)]);
  slider("k_out", "Zoom out, k<sub>out</sub>", [...range(1.05, 2, 0.05), ...range(2, 8, 0.25)]);
  slider("m", "Levels, m", range(1, 30, 1));
  slider("n", "Agents, N", Object.keys(ZOOMLIB.networks.ring).map(Number));
  const names = Object.keys(ZOOMLIB.networks);
  menu("network", "Network", names.map((name) => [name, name.replace("sample", "geometric, sample")]));
  if (first.side) menu("side", "Rule", [["left", "left side"], ["right", "right side"], ["free", "none"]]);
  const buttons = add(form, "div", { className: "buttons" });
  const actions = {
    Pin: () => ((pin = run), {}),
    "New start": () => ({ seed: (now.seed + 1) % ZOOMLIB.starts.length }),
    Reset: () => ((pin = undefined), first),
  };
  for (const [textContent, action] of Object.entries(actions)) {
    add(buttons, "button", { type: "button", textContent, onclick: () => change(action()) });
  }
  // The theme turns the page on an arrow key, which here belongs to the sliders.
  form.addEventListener("keydown", (event) => {
    if (event.key.startsWith("Arrow")) event.stopPropagation();
  });
  new ResizeObserver(() => change({})).observe(canvas);
  new MutationObserver(() => change({})).observe(document.documentElement, {
    attributeFilter: ["data-theme"],
  });
  update();
}

document.querySelectorAll(".zoomlib-live").forEach(mount);
