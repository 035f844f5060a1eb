// The table of communities: sorted, searched, and grouped by topic.

const list = {
  sortBy: hasSignificance ? "significance" : "size",
  direction: -1,
  wasSorted: false,
  topicsShown: 8,
};
const LIST_COLUMNS = document.querySelectorAll("#list thead th").length;

// Names may hold commas.
const dotted = (names) =>
  names.flatMap((name, at) => [at > 0 && html("span", { class: "dot" }, " · "), name]);

function memberNames(community, count) {
  const first = firstMembers(community, count, matchesFirst(byConnection(community)));
  // A vertex may have two roles.
  const named = new Map(first.map((member) => [labelOf(member), memberMatches(member)]));
  const names = [...named].map(([label, isFound]) => isolated(shorten(label, 48), isFound));
  return dotted(community.stop - community.start > first.length ? [...names, "…"] : names);
}

function keywordList(words) {
  const shown = words.filter((word, at) => at < 5 || keywordMatches(word));
  return dotted(shown.map((word) => isolated(shorten(word, 48), keywordMatches(word))));
}

function communityRow(community, order, isGrouped) {
  const { id, size, left_size, right_size, edges, density, keywords, change } = community;
  const bar = html("i");
  bar.style.width = `${100 * density}%`;
  const sides =
    left_size > 0 &&
    html("td", { class: "number aside sides" }, `${number(left_size)} × ${number(right_size)}`);
  const event =
    atOwnStep() &&
    change &&
    change.event !== "same" &&
    html("span", { class: "tag event" }, change.event);
  const hasKeywords = !isGrouped && keywords?.length > 0;
  return html(
    "tr",
    { class: "community", click: () => openCommunity(community, order) },
    html(
      "td",
      { class: "number" },
      html("button", { type: "button", class: "plain", "aria-label": `Open community ${id}` }, id),
    ),
    html("td", { class: "number size" }, number(size)),
    sides,
    html("td", { class: "number edges" }, number(edges)),
    html("td", { class: "number density" }, html("span", { class: "bar" }, bar), decimals(density)),
    html(
      "td",
      { class: `number significance ${community.significance > 0 ? "stands-out" : "aside"}` },
      tenths(community.significance),
    ),
    html(
      "td",
      { class: "wide" },
      hasKeywords && html("div", { class: "one-line keywords" }, event, keywordList(keywords)),
      html("div", { class: "one-line" }, !hasKeywords && event, memberNames(community, 24)),
    ),
  );
}

// [topic, its communities]. Topics follow their first row once the reader has sorted.
function groupByTopic(communities) {
  const groups = new Map();
  for (const community of communities) {
    const topic = community.topic ?? Infinity;
    if (!groups.has(topic)) groups.set(topic, []);
    groups.get(topic).push(community);
  }
  return list.wasSorted ? [...groups] : [...groups].sort(([a], [b]) => a - b);
}

function topicRow(communities) {
  const [{ topic, keywords }] = communities;
  const title =
    topic == null
      ? "No topic"
      : [`Topic ${topic}`, keywords.length > 0 && ": ", keywordList(keywords)];
  const count = html("span", { class: "aside" }, countedCommunities(communities.length));
  return html(
    "tr",
    { class: "topic" },
    html("th", { colspan: LIST_COLUMNS, scope: "rowgroup" }, title, " ", count),
  );
}

function listStatus(matching) {
  const { communities, listed } = steps[state.step];
  if (!communities) return "No community is this dense. Move the slider to the left.";
  const which = atOwnStep() && steps[state.step].significant ? "or most significant " : "";
  const all = `${listed < communities ? `the ${number(listed)} largest ${which}of ` : ""}${countedCommunities(communities)}`;
  const labels = present([data.topics && "topics", data.changes && "changes"]).join(" and ");
  return present([
    state.query ? `Found in ${number(matching)} of ${all}.` : `Listing ${all}.`,
    !atOwnStep() && "Ids are those that the cut command gives.",
    !atOwnStep() && labels !== "" && `Reset the density to see the ${labels}.`,
  ]).join(" ");
}

function drawList() {
  const { sortBy, direction, topicsShown } = list;
  const sorted = state.listed
    .filter(communityMatches)
    .sort((a, b) => direction * (a[sortBy] - b[sortBy] || 0));
  byId("grouping").hidden = !(data.topics && atOwnStep());
  const isGrouped = !byId("grouping").hidden && byId("by-topic").checked;
  const groups = isGrouped ? groupByTopic(sorted) : [[null, sorted]];
  const order = groups.flatMap(([, own]) => own);
  const bodies = groups.slice(0, topicsShown).map(([, own]) => {
    const body = html("tbody", {}, isGrouped && topicRow(own));
    appendRows(
      body,
      own,
      (community) => communityRow(community, order, isGrouped),
      groups.length > 3 ? 3 : 15,
      LIST_COLUMNS,
    );
    return body;
  });
  for (const body of [...byId("list").tBodies]) body.remove();
  byId("list").append(...bodies);
  byId("more-topics").hidden = groups.length <= topicsShown;
  put("more-topics", `Show more topics (${number(groups.length - topicsShown)} left)`);
  put("list-status", listStatus(sorted.length));
  for (const header of byId("list").querySelectorAll("[data-sort]")) {
    const isSorted = header.dataset.sort === sortBy;
    header.ariaSort = isSorted ? (direction > 0 ? "ascending" : "descending") : null;
  }
}

function setUpList() {
  for (const header of byId("list").querySelectorAll("[data-sort]")) {
    header.onclick = () => {
      const sortBy = header.dataset.sort;
      const direction = sortBy === list.sortBy ? -list.direction : sortBy === "id" ? 1 : -1;
      Object.assign(list, { sortBy, direction, wasSorted: true });
      drawList();
    };
  }
  byId("search").oninput = ({ target }) => {
    setQuery(target.value);
    drawList();
  };
  byId("more-topics").onclick = () => {
    const firstNew = list.topicsShown;
    list.topicsShown *= 3;
    drawList();
    byId("list").tBodies[firstNew].querySelector("button").focus();
  };
  byId("by-topic").onchange = drawList;
  views.push(drawList);
}
