// The critical-difference diagram: solvers on an axis of mean rank, named on the nearer side.

function rankBlock({ title, solvers, groups, note: remark }) {
  const [width, margin, top, step] = [900, 250, 34, 22];
  const count = solvers.length;
  const at = (rank) => margin + ((width - 2 * margin) * (rank - 1)) / (count - 1);
  const line = (d, stroke, size) => drawing("path", { d, stroke, "stroke-width": size, fill: "none" });
  const text = (x, y, anchor, words) => drawing("text", { x, y, "text-anchor": anchor }, words);
  const half = Math.ceil(count / 2);
  const below = top + 24 + 9 * groups.length;

  const parts = [line(`M${at(1)} ${top}H${at(count)}`, "#1b2330", 1)];
  solvers.forEach(([name, rank, colour], i) => {
    parts.push(line(`M${at(i + 1)} ${top}v-6`, "#1b2330", 1), text(at(i + 1), top - 12, "middle", i + 1));
    const left = i < half;
    const [x, y] = left ? [margin - 14, i] : [width - margin + 14, count - 1 - i];
    const label = `${clipped(name, 26)} (${rank.toFixed(2)})`;
    parts.push(
      line(`M${at(rank)} ${top}V${below + step * y}H${x}`, colour, 1.6),
      text(x + (left ? -6 : 6), below + step * y + 4, left ? "end" : "start", label),
    );
  });
  groups.forEach(([low, high], i) => {
    parts.push(line(`M${at(low) - 4} ${top + 12 + 9 * i}H${at(high) + 4}`, "#1b2330", 4));
  });
  const box = { viewBox: `0 0 ${width} ${below + step * half}`, class: "ranks", role: "img" };
  const picture = drawing("svg", { ...box, "aria-label": title }, ...parts);
  const card = element("figure", { className: "card" }, element("figcaption", {}, title), picture, note(remark));
  return element("div", { className: "block" }, card);
}
