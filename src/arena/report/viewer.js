// The match viewer. Names and terms come from strangers, so they only ever become text nodes.
"use strict";

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#a8508a", "#8a6d00", "#52606d"];
const CHART = { left: 36, right: 430, top: 24, bottom: 178, width: 440 };
const ERRORS = { TO: "no answer in time", CE: "the connection failed", IL: "illegal move" };

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("matches").textContent);
const colourOf = (index) => COLOURS[index % COLOURS.length];
let match;

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes, ...children) =>
  build(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  build(document.createElementNS(byId("chart").namespaceURI, tag), attributes, children);

const stepCount = () => match.moves.length + match.observations.length;
const roleName = (role) => match.roles[role] ?? `role ${role + 1}`;
const seatName = (role) =>
  match.players[role] ? `${roleName(role)} (${match.players[role]})` : roleName(role);
const takeover = (role) => match.views.findIndex((views) => views[role]?.source === "oracle");

function describeMatch({ title, players, goals, chance_role }) {
  const seats = players.map((name, role) => `${name || "?"} ${goals[role] ?? ""}`.trim());
  return `${title}: ${seats.filter((_, role) => role !== chance_role).join(" \u2013 ")}`;
}

// The label that fills most of the board at the start is the game's word for an empty cell.
function blankLabel(game) {
  const counts = new Map();
  for (const piece of (match.states[0] ?? []).map((fluent) => game.pieces[fluent])) {
    if (piece) counts.set(piece.label, (counts.get(piece.label) ?? 0) + 1);
  }
  const cells = game.board.rows.length * game.board.columns.length;
  const isOwned = (label) => match.roles.includes(label) || label === "*";
  return [...counts].find(([label, count]) => count > cells / 2 && !isOwned(label))?.[0];
}

// A piece takes the colour of the role that its label names, or else one of its own.
function drawPiece(game, label) {
  const words = label.split(" ");
  const owner = match.roles.findIndex((role) => words.includes(role) || role.startsWith(label));
  const labels = [...new Set(game.pieces.filter(Boolean).map((piece) => piece.label))].sort();
  const colour = colourOf(owner >= 0 ? owner : labels.indexOf(label));
  const rest = words.length > 1 ? words.filter((word) => word !== match.roles[owner]) : words;
  const short = rest.map((word) => (word.length > 4 ? word.slice(0, 2) : word)).join("");
  return html("span", { class: "piece", title: label, style: `background: ${colour}` }, short);
}

function drawState(step) {
  const game = data.games[match.game];
  const state = match.states[step] ?? [];
  const before = match.states[step - 1] ?? state;
  const board = byId("board");
  board.replaceChildren();
  let listed = state;
  if (game.board && match.states[step]) {
    const { rows, columns } = game.board;
    const blank = blankLabel(game);
    const cells = rows.map(() => columns.map(() => html("div", { class: "cell" })));
    listed = state.filter((fluent) => {
      const piece = game.pieces[fluent];
      if (piece?.label === blank && piece) return false;
      const cell = piece && cells[piece.row][piece.column];
      if (!cell || cell.firstChild) return true;
      cell.append(drawPiece(game, piece.label));
      return false;
    });
    const changed = [
      ...state.filter((fluent) => !before.includes(fluent)),
      ...before.filter((fluent) => !state.includes(fluent)),
    ];
    for (const piece of changed.map((fluent) => game.pieces[fluent]).filter(Boolean)) {
      cells[piece.row][piece.column].classList.add("changed");
    }
    const coordinate = (name) => html("div", { class: "coordinate" }, name);
    board.style.gridTemplateColumns = `20px repeat(${columns.length}, minmax(0, 1fr))`;
    rows.forEach((name, row) => board.append(coordinate(name), ...cells[row]));
    board.append(...["", ...columns].map(coordinate));
  }
  const chip = (fluent) =>
    html("code", { class: before.includes(fluent) ? "" : "changed" }, game.fluents[fluent]);
  byId("fluents").replaceChildren(...listed.map(chip));
  if (!match.states[step]) byId("fluents").append("The player was not told this state.");
}

const chartX = (step) => CHART.left + ((CHART.right - CHART.left) * step) / (stepCount() || 1);
const chartY = (share) => CHART.bottom - (CHART.bottom - CHART.top) * share;

function drawAxes() {
  const label = (x, y, anchor, text) =>
    svg("text", { x, y, "text-anchor": anchor, fill: "#5f6b7a" }, text);
  const grid = [0, 0.25, 0.5, 0.75, 1].flatMap((share) => [
    svg("path", { d: `M${CHART.left} ${chartY(share)}H${CHART.right}`, stroke: "#e5e7eb" }),
    label(CHART.left - 5, chartY(share) + 4, "end", `${share * 100}%`),
  ]);
  return [
    ...grid,
    label(CHART.left, 12, "start", "Winning probability or expected goal, as each player saw it"),
    label(CHART.left, 194, "start", "0"),
    label(CHART.right, 194, "end", `step ${stepCount()}`),
  ];
}

// A filled point is an exact value that assumes nothing. The list of moves says what the others are.
function drawViews(role) {
  const stroke = colourOf(role);
  const points = match.views
    .map((views, index) => ({ view: views[role], x: chartX(index + 1) }))
    .filter(({ view }) => view?.win_probability != null)
    .map((point) => ({ ...point, y: chartY(point.view.win_probability) }));
  if (points.length === 0) return [];
  byId("legend").append(html("span", { style: `color: ${stroke}` }, seatName(role)));
  const line = points.map(({ x, y }) => `${x},${y}`).join(" ");
  const shapes = [
    svg("polyline", { points: line, fill: "none", stroke, "stroke-width": 1.5 }),
    ...points.map(({ x, y, view }) =>
      svg("circle", { cx: x, cy: y, r: 3, stroke, fill: view.is_proved ? stroke : "white" }),
    ),
  ];
  if (takeover(role) >= 0) {
    const d = `M${chartX(takeover(role) + 1)} ${CHART.top}V${CHART.bottom}`;
    shapes.unshift(svg("path", { class: "takeover", d, stroke, "stroke-dasharray": "4 3" }));
  }
  return shapes;
}

function drawChart() {
  byId("legend").replaceChildren();
  const curves = match.roles.flatMap((_, role) => drawViews(role));
  const height = CHART.bottom - CHART.top;
  const cursor = svg("rect", { id: "cursor", y: CHART.top, width: 6, height, fill: "#ffe39a" });
  byId("chart").replaceChildren(cursor, ...drawAxes(), ...curves);
  const key =
    "Filled points are exact. Hollow ones are estimates, close bounds or rest on an assumption, " +
    "as the list of moves says. An expected goal is drawn as a percentage. " +
    "A dashed line marks where the oracle took over.";
  byId("legend").append(html("br", {}), curves.length ? key : "No player gave its view.");
}

function describeMove(index, role, move) {
  const view = match.views[index]?.[role];
  const error = ERRORS[match.errors[index + 1]?.[role]?.slice(0, 2)];
  const line = html("div", {}, html("b", { style: `color: ${colourOf(role)}` }, roleName(role)));
  line.append(html("code", {}, move));
  if (takeover(role) === index) {
    line.append(html("span", { class: "takeover" }, "the oracle takes over"));
  }
  if (error) line.append(html("small", {}, `chosen by the manager: ${error}`));
  else if (view?.in_words) line.append(html("small", {}, `${view.source}: ${view.in_words}`));
  return line;
}

// Roles that only wait are left out, unless all do.
function describeStep(index) {
  const observation = match.observations[index - match.moves.length];
  if (observation) {
    const told = observation.jointMove?.map((move, role) => describeMove(index, role, move));
    if (told) return told;
    const role = Math.max(match.players.findIndex(Boolean), 0);
    const seen = html("small", {}, `sees ${observation.percepts.join(" ") || "nothing"}`);
    return [describeMove(index, role, observation.move ?? "?"), seen];
  }
  const joint = match.moves[index];
  const roles = joint.map((_, role) => role);
  const waits = (role) =>
    joint[role] === match.idleMoves[role] &&
    !match.views[index]?.[role]?.in_words &&
    !match.errors[index + 1]?.[role];
  const listed = roles.every(waits) ? roles : roles.filter((role) => !waits(role));
  return listed.map((role) => describeMove(index, role, joint[role]));
}

// A role's way of waiting is a move without arguments that it makes in a third of the steps.
function idleMove(role) {
  const made = match.moves.map((joint) => joint[role]);
  const count = (move) => made.filter((other) => other === move).length;
  const commonest = [...new Set(made)].sort((one, other) => count(other) - count(one))[0];
  return count(commonest) >= made.length / 3 && !commonest.startsWith("(") ? commonest : null;
}

function drawMoves() {
  match.idleMoves = (match.moves[0] ?? []).map((_, role) => idleMove(role));
  const item = (_, index) => {
    const node = html("li", {}, html("span", {}, index + 1), html("div", {}, ...describeStep(index)));
    node.onclick = () => goTo(index + 1);
    return node;
  };
  byId("moves").replaceChildren(...Array.from({ length: stepCount() }, item));
}

function goTo(wanted) {
  const step = Math.min(Math.max(wanted, 0), stepCount());
  byId("step").value = step;
  byId("position").textContent = `step ${step} of ${stepCount()}`;
  byId("cursor").setAttribute("x", chartX(step) - 3);
  const list = byId("moves");
  [...list.children].forEach((item, index) => item.classList.toggle("current", index === step - 1));
  const current = list.children[step - 1];
  const offset = current ? current.offsetTop - list.scrollTop : 0;
  if (current && (offset < 0 || offset + current.offsetHeight > list.clientHeight)) {
    list.scrollTop = current.offsetTop - list.clientHeight / 2;
  }
  drawState(step);
}

function show(index) {
  match = data.matches[index];
  byId("step").max = stepCount();
  drawChart();
  drawMoves();
  goTo(stepCount());
}

const stepBy = (change) => goTo(Number(byId("step").value) + change);
byId("match").append(...data.matches.map((each) => html("option", {}, describeMatch(each))));
byId("match").onchange = (event) => show(event.target.selectedIndex);
byId("step").oninput = () => stepBy(0);
byId("back").onclick = () => stepBy(-1);
byId("forward").onclick = () => stepBy(1);
byId("chart").onclick = (event) => {
  const box = byId("chart").getBoundingClientRect();
  const x = ((event.clientX - box.left) * CHART.width) / box.width;
  goTo(Math.round(((x - CHART.left) * stepCount()) / (CHART.right - CHART.left)));
};
document.onkeydown = (event) => {
  const change = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (change && !event.target.matches("input, select")) stepBy(change);
};
show(0);
