// The panel of one community: its measures, labels, picture and members.

const ROLE_TITLES = {
  member: "Members",
  left: "Left side",
  right: "Right side",
  fan: "Fans",
  center: "Centers",
  core: "Core",
  pre: "Pre: members that lead into the core",
  post: "Post: members that the core leads to",
};

function memberTable(own, first) {
  const hasNames = own.some((member) => members.name[member]);
  const hasScores = own.some((member) => members.score[member] !== null);
  const headers = present([
    html("th", { class: "wide" }, hasNames ? "Name" : "Vertex"),
    hasNames && html("th", {}, "Vertex"),
    hasScores && html("th", { class: "number" }, "Score"),
    html("th", { class: "number", title: "Neighbours in the whole graph" }, "Degree"),
  ]);
  const rowOf = (member) =>
    html(
      "tr",
      { class: "member" },
      html("td", { class: "wide" }, textOrLink(labelOf(member), memberMatches(member))),
      hasNames && html("td", { class: "vertex" }, textOrLink(members.vertex[member])),
      hasScores &&
        html(
          "td",
          { class: "number score" },
          members.score[member] !== null && decimals(members.score[member]),
        ),
      html("td", { class: "number" }, number(members.degree[member])),
    );
  const body = html("tbody");
  appendRows(body, own, rowOf, first, headers.length);
  return html("table", {}, html("thead", {}, html("tr", {}, headers)), body);
}

function drawMembers(community) {
  const sorted = membersOf(community).sort(matchesFirst(byMerit));
  const sections = data.roles.map((role) => {
    const own = sorted.filter((member) => roleOf(member) === role);
    const count = html("span", { class: "aside" }, number(own.length));
    return (
      own.length > 0 &&
      html(
        "section",
        { "data-role": role },
        html("h3", {}, ROLE_TITLES[role], " ", count),
        memberTable(own, own.length < sorted.length ? 10 : 25),
      )
    );
  });
  put("members", sections);

  const missing = community.stop - community.start - sorted.length;
  const { run, out } = document.body.dataset;
  const result = atOwnStep() ? run : `${out}${steps[state.step].density}`;
  byId("members-left-out").hidden = !missing;
  put(
    "members-left-out",
    `This page leaves out ${counted(missing, "more member")}. ${atOwnStep() ? "For" : "After the cut command, for"} all of them: `,
    html("code", {}, `sparkdense show ${result} --community ${community.id}`),
  );
}

function drawMeasures(community) {
  const { size, left_size, right_size, edges, density, keywords, topic, change } = community;
  const tile = (title, value, aside) =>
    html(
      "div",
      {},
      html("dt", {}, title),
      html("dd", {}, value),
      html("dd", { class: "aside" }, aside),
    );
  const sides =
    graph.kind === "bipartite"
      ? [`${number(left_size)} left`, `${number(right_size)} right`]
      : [counted(left_size, "fan"), counted(right_size, "center")];
  const [low, high] = [community.first_step, community.last_step].map(
    (step) => steps[step].density,
  );
  const thresholds =
    low === high
      ? "found only at this threshold"
      : `found at thresholds ${densityText(low)}–${densityText(high)}`;
  put(
    "community-measures",
    tile("Vertices", number(size), left_size > 0 && sides.join(" × ")),
    tile(
      edgeWord === "arc" ? "Arcs" : "Edges",
      number(edges),
      hasSignificance && `and ${number(community.outside_edges)} that cross its border`,
    ),
    tile("Density", decimals(density), steps.length > 1 && thresholds),
    tile(
      "Significance",
      tenths(community.significance),
      hasSignificance
        ? `chance gives ${roughly(community.expected_edges)} ${edgeWord}s`
        : "missing in format version 1",
    ),
  );
  const tags = (keywords ?? []).map((word) =>
    html("span", { class: "tag" }, isolated(printable(word), keywordMatches(word))),
  );
  put(
    "community-labels",
    tags.length > 0 && html("p", {}, topic != null && html("strong", {}, `Topic ${topic} `), tags),
    atOwnStep() &&
      change &&
      html("p", {}, html("span", { class: "tag event" }, change.event), changeInWords(change)),
  );
}

// `order` is what the panel's arrows step through.
function openCommunity(community, order) {
  const panel = byId("community");
  hideTip();
  if (!panel.open) panel.showModal();
  put("community-title", `Community ${community.id}`);
  drawMeasures(community);
  drawPicture(community);
  drawMembers(community);
  panel.scrollTop = 0;
  const at = order.indexOf(community);
  for (const [id, other] of [
    ["previous-community", order[at - 1]],
    ["next-community", order[at + 1]],
  ]) {
    setUsable(id, Boolean(other));
    byId(id).onclick = () => other && openCommunity(other, order);
  }
}

function setUpCommunity() {
  const panel = byId("community");
  byId("close-community").onclick = () => panel.close();
  panel.onpointerdown = (event) => {
    if (event.clientX < panel.getBoundingClientRect().left) panel.close();
  };
}
