"use strict";
// Joins the views: what is unfolded, what is selected, and the panel that describes it.

const MAX_NAMES = 200;

class Explorer {
  constructor(drawing, course) {
    Object.assign(this, { drawing, course, clusters: [], homes: [] });
    drawing.clusters.forEach(([parent, separator, own], id) => {
      this.clusters.push({ id, parent: this.clusters[parent], separator, own });
      own.forEach((variable) => (this.homes[variable] = this.clusters[id]));
    });
    this.graph = new GraphView(byId("graph"), drawing, (variable) => {
      const part = this.parts.find((it) => it.clusters.includes(this.homes[variable]));
      if (part) this.select(part);
    });
    this.open([{ name: "Whole tree", clusters: this.clusters }]);
  }

  // `trail` lists the unfolded parts, outermost first.
  open(trail) {
    const { clusters } = trail.at(-1);
    const { cutset, names, sample } = this.drawing;
    Object.assign(this, { trail, parts: fold(clusters) });
    const variables = new Set(clusters.flatMap((cluster) => [...cluster.separator, ...cluster.own]));
    if (trail.length === 1) cutset.forEach((variable) => variables.add(variable));
    this.graph.show(variables, this.parts);
    byId("graph-note").textContent = [
      trail.length > 1 ? `Only the unfolded part: ${variables.size} of ${counted(names.length, "variable")}.` : "",
      this.graph.isFolded ? "Each disc holds one stack's variables; unfold it to see its constraints." : "",
      sample > 1 ? `One constraint in ${sample} is drawn.` : "",
    ].join(" ");
    const steps = trail.slice(0, -1).map((part, at) => button(`← ${part.name}`, () => this.open(trail.slice(0, at + 1))));
    byId("trail").replaceChildren(...steps);
    this.selected = this.parts.reduce((widest, part) => (part.size > widest.size ? part : widest));
    this.drawTree();
  }

  unfold(part) {
    this.open([...this.trail, part]);
  }

  drawTree() {
    const actions = { onSelect: (part) => this.select(part), onUnfold: (part) => this.unfold(part) };
    byId("tree-note").textContent = drawTree(byId("tree"), this.parts, actions);
    this.select(this.selected);
  }

  select(part) {
    this.selected = part;
    this.parts.forEach((other) => other.shape.classList.toggle("selected", other === part));
    const own = part.clusters.flatMap((cluster) => cluster.own);
    const roles = new Map(own.map((variable) => [variable, "own"]));
    const shared = new Set(part.clusters.flatMap((cluster) => cluster.separator));
    const separator = [...shared].filter((variable) => !roles.has(variable));
    separator.forEach((variable) => roles.set(variable, "separator"));
    this.graph.light(roles);

    const facts = this.facts(part, own, separator);
    const rows = facts.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
    const panel = byId("selection");
    panel.replaceChildren(html("h2", {}, part.name), html("dl", {}, ...rows));
    panel.append(this.names(own, "own"), this.names(separator, "separator"));
    if (part.clusters.length > 1) panel.append(button("Unfold", () => this.unfold(part)));
  }

  facts({ clusters, size }, own, separator) {
    const digits = ({ separator, own }) => total([...separator, ...own].map((it) => Math.log10(this.drawing.sizes[it])));
    const most = largest(clusters.map(digits));
    const assignments = most < 9 ? Math.round(10 ** most).toLocaleString("en") : `about 10^${Math.round(most)}`;
    const facts = [["own variables", `${own.length}`], ["separator", `${separator.length}`]];
    if (clusters.length > 1) facts.push(["largest cluster", `${counted(size, "variable")}`]);
    facts.push(["assignments", clusters.length > 1 ? `${assignments} at most` : assignments]);
    if (!this.course) return facts;
    const counters = clusters.map(({ id }) => this.course.clusters[id] ?? [0, 0, 0]);
    const [goods, nogoods, time] = [0, 1, 2].map((at) => total(counters.map((it) => it[at])));
    facts.push(["goods", goods.toLocaleString("en")], ["nogoods", nogoods.toLocaleString("en")]);
    facts.push(["time", this.course.clusters.length ? duration(time) : "none: the search did not use this tree"]);
    return facts;
  }

  names(variables, role) {
    const names = [...variables].sort((a, b) => a - b).slice(0, MAX_NAMES).map((it) => this.drawing.names[it]);
    if (variables.length > MAX_NAMES) names.push(`and ${variables.length - MAX_NAMES} more`);
    return html("p", { class: `names ${role}` }, names.join(" "));
  }
}

const [drawing, course, marginals] = ["drawing", "course", "marginals"].map((id) => JSON.parse(byId(id).textContent));
const explorer = byId("graph") && new Explorer(drawing, course);
const plot = () => byId("timeline") && drawTimeline(byId("timeline"), course);
plot();
if (marginals) drawMarginals(byId("heat"), marginals);
addEventListener("resize", () => {
  explorer?.graph.fit();
  explorer?.drawTree();
  plot();
});
