// A community's inner edges, as the labelled matrix of the members that the sketch draws.

const NOT_ROWS = ["right", "center"];
const NOT_COLUMNS = ["left", "fan"];

// Each drawn member's set of drawn targets.
function drawnEdges(drawn) {
  const linked = new Map(drawn.map((member) => [member, new Set()]));
  for (const member of drawn) {
    for (const target of targetsOf(member).filter((other) => linked.has(other))) {
      linked.get(member).add(target);
      if (graph.kind === "undirected") linked.get(target).add(member);
    }
  }
  return linked;
}

// By role; then each is followed by the one whose edges differ least, so that patterns show.
function alikeTogether(items, others, hasEdge) {
  const patterns = new Map(
    items.map((item) => [item, others.map((other) => other === item || hasEdge(item, other))]),
  );
  const countOf = (item) => patterns.get(item).filter(Boolean).length;
  const waiting = new Set(
    [...items].sort((a, b) => members.role[a] - members.role[b] || countOf(b) - countOf(a)),
  );
  const ordered = [];
  while (waiting.size) {
    const [first] = waiting;
    const last = ordered.at(-1);
    const distance = (item) =>
      roleOf(item) === roleOf(last)
        ? patterns.get(item).filter((bit, at) => bit !== patterns.get(last)[at]).length
        : Infinity;
    const next = last === undefined ? first : (nearest(waiting, distance) ?? first);
    ordered.push(next);
    waiting.delete(next);
  }
  return ordered;
}

// Each member's label, shortened to `room` pixels, and the width that the widest takes.
function fittedLabels(items, room) {
  const pen = html("canvas").getContext("2d");
  pen.font = `11px ${getComputedStyle(document.body).fontFamily}`;
  const widthOf = (text) => pen.measureText(text).width;
  const labels = items.map((member) => {
    let letters = 40;
    while (widthOf(shorten(labelOf(member), letters)) > room && letters > 4) letters--;
    return shorten(labelOf(member), letters);
  });
  return [labels, Math.ceil(Math.max(...labels.map(widthOf))) + 10];
}

// Where each role begins on an axis; nowhere if all are plain members.
const roleStarts = (items) =>
  range(0, items.length).filter(
    (at) => roleOf(items[at]) !== (at ? roleOf(items[at - 1]) : "member"),
  );

function pictureOf(rows, columns, hasEdge) {
  const margin = roleStarts(rows).length ? 36 : 0;
  const room = byId("picture").clientWidth - margin;
  const [rowLabels, left] = fittedLabels(rows, clamp(room - 11 * columns.length - 12, 90, 220));
  const [columnLabels, top] = fittedLabels(columns, 140);
  const cell = clamp(
    Math.floor((room - left) / columns.length),
    11,
    clamp(Math.floor(480 / rows.length), 15, 32),
  );
  const x = (column) => left + column * cell;
  const y = (row) => top + row * cell;
  const [right, bottom] = [x(columns.length), y(rows.length)];

  const upright = (across, down) => ({ transform: `translate(${across} ${down}) rotate(-90)` });
  const name = (member, label, place) =>
    svg("text", { ...place, class: memberMatches(member) ? "found" : null }, label);
  const role = (member, place) => svg("text", { ...place, class: "role" }, roleOf(member));
  const square = (row, down, column, across) => {
    const place = { x: x(across), y: y(down), width: cell - 1, height: cell - 1, rx: 1.5 };
    if (hasEdge(row, column)) {
      const ends = [row, column].map((member) => shorten(labelOf(member), 80));
      return svg(
        "rect",
        { ...place, class: "edge" },
        svg("title", {}, ends.join(edgeWord === "arc" ? " → " : " – ")),
      );
    }
    const isItself = graph.kind !== "bipartite" && members.vertex[row] === members.vertex[column];
    return svg("rect", { ...place, class: isItself ? "itself" : "ground" });
  };

  return svg(
    "svg",
    {
      role: "img",
      "aria-labelledby": "picture-caption",
      width: right + margin,
      viewBox: `0 0 ${right + margin} ${bottom + 1.5 * margin}`,
    },
    rows.map((row, at) =>
      name(row, rowLabels[at], { x: left - 6, y: y(at + 0.5) + 3, "text-anchor": "end" }),
    ),
    columns.map((column, at) => name(column, columnLabels[at], upright(x(at + 0.5) + 3, top - 6))),
    rows.map((row, down) => columns.map((column, across) => square(row, down, column, across))),
    roleStarts(rows).map((at) => [
      at > 0 && svg("path", { class: "divider", d: `M${left} ${y(at) - 0.5}H${right}` }),
      role(rows[at], { x: right + 4, y: y(at) + 9 }),
    ]),
    roleStarts(columns).map((at) => [
      at > 0 && svg("path", { class: "divider", d: `M${x(at) - 0.5} ${top}V${bottom}` }),
      role(columns[at], { ...upright(x(at) + 9, bottom + 4), "text-anchor": "end" }),
    ]),
  );
}

function drawPicture(community) {
  const drawn = drawnOf(community);
  const linked = drawnEdges(drawn);
  const hasEdge = (row, column) => linked.get(row).has(column);
  let rows = drawn.filter((member) => !NOT_ROWS.includes(roleOf(member)));
  let columns = drawn.filter((member) => !NOT_COLUMNS.includes(roleOf(member)));
  if (!rows.length || !columns.length || drawn.length < Math.min(2, community.size)) {
    put("picture");
    put("picture-caption", "There was no room for this picture: larger communities come first.");
    return;
  }
  rows = alikeTogether(rows, columns, hasEdge);
  columns = community.left_size
    ? alikeTogether(columns, rows, (column, row) => hasEdge(row, column))
    : rows;
  put("picture", pictureOf(rows, columns, hasEdge));

  const { size, left_size, right_size } = community;
  const [part, whole] = left_size
    ? [`${rows.length} × ${columns.length}`, `${number(left_size)} × ${number(right_size)}`]
    : [`${rows.length}`, number(size)];
  const caveat = community.density < 1 ? ", so the whole may be sparser" : "";
  const merit = drawn.some((member) => members.score[member] !== null) ? "score" : "degree";
  put(
    "picture-caption",
    `A filled square is ${edgeWord === "arc" ? "an arc from its row to its column" : "an edge"}. `,
    part === whole
      ? "Every member is drawn."
      : `Only ${part} of the ${whole} members are drawn, those of highest ${merit}${caveat}.`,
  );
}
