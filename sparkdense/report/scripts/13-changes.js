// What is new, back, gone, merged and split since the previous run.

const EVENTS = ["new", "returned", "gone", "merged", "split", "grew", "shrank", "same"];
const MOST_RELATED = 20;

// An id that opens its community, if that still exists and is on the page.
function communityLink(id) {
  if (!storedCommunities.has(id)) return `${id}`;
  const open = () => {
    setStep(data.ownStep);
    openCommunity(storedCommunities.get(id), state.listed);
  };
  return fill(button("plain", open, id), { "aria-label": `Open community ${id}` }, []);
}

function changeInWords({ event, related, size, previous_size: before }) {
  const others = [
    separated(related.slice(0, MOST_RELATED).map(communityLink), ", "),
    related.length > MOST_RELATED && ` and ${number(related.length - MOST_RELATED)} more`,
  ];
  if (event === "returned") return "Back from an earlier run";
  if (event === "merged" && size === null) return ["Merged into ", others];
  if (event === "split" && before === null) return ["Split from ", others];
  if (related.length) return [event === "merged" ? "Merged with " : "Split with ", others];
  if (before === null) return "Not in the previous run";
  if (size === null) return "Not in this run";
  return size === before
    ? "As large as before"
    : `${size > before ? "Gained" : "Lost"} ${countedVertices(Math.abs(size - before))}`;
}

function changeRow(change) {
  const community = storedCommunities.get(change.community);
  const sizes = [change.previous_size, change.size].map((size) =>
    size === null ? "–" : number(size),
  );
  return html(
    "tr",
    { class: "change" },
    html("td", { class: "number" }, communityLink(change.community)),
    sizes.map((size) => html("td", { class: "number" }, size)),
    html(
      "td",
      { class: "wide" },
      changeInWords(change),
      community && html("div", { class: "aside one-line" }, memberNames(community, 12)),
    ),
  );
}

function drawChanges(event) {
  for (const choice of byId("events").children) choice.ariaPressed = choice.dataset.event === event;
  const largest = (change) => Math.max(change.size ?? 0, change.previous_size ?? 0);
  const rows = data.changes.rows
    .filter((change) => change.event === event)
    .sort((a, b) => largest(b) - largest(a));
  const [body] = byId("change-list").tBodies;
  body.replaceChildren();
  appendRows(body, rows, changeRow, 10, 4);
  const missing = (data.changes.counts[event] ?? 0) - rows.length;
  put("changes-status", missing > 0 && `This page leaves out ${number(missing)} smaller ones.`);
}

function setUpChanges() {
  const events = EVENTS.filter((event) => data.changes.counts[event]);
  const choice = (event) =>
    html(
      "button",
      { type: "button", "data-event": event, click: () => drawChanges(event) },
      `${number(data.changes.counts[event])} ${event}`,
    );
  put("events", events.map(choice));
  drawChanges(events[0]);
}
