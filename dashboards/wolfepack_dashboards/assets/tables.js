// Tables that sort and filter all their rows, and put one page of them in the document.

const PAGE_ROWS = 12;
const COLOURS = new Map(embedded("colours"));
const ORDER = new Intl.Collator("en", { numeric: true });

function figure(value, digits) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) return value.toExponential(2);
  if (size >= 10 ** digits) return Math.round(value).toLocaleString("en");
  const minimumSignificantDigits = digits > 4 && !Number.isInteger(value) ? digits : 1;
  return value.toLocaleString("en", { minimumSignificantDigits, maximumSignificantDigits: digits });
}

function inUnits(value, units) {
  const [size, name] = units.findLast(([size]) => value >= size) ?? units[0];
  return `${figure(value / size, 3)} ${name}`;
}

const FIGURES = {
  number: (value) => figure(value, 7),
  rough: (value) => figure(value, 3),
  amount: (value) => figure(Number(value.toFixed(9)), 4),
  rank: (value) => value.toFixed(2),
  count: (value) => Math.round(value).toLocaleString("en"),
  percent: (value) =>
    value > 1e-6 && value < 5e-5 ? "<0.01%" : `${(Math.round(1e4 * value) / 100).toFixed(2)}%`,
  proven: (value) => `≥ ${(Math.floor(1e4 * value + 1e-9) / 100).toFixed(2)}%`,
  seconds: (value) => inUnits(value, [[1e-3, "ms"], [1, "s"]]),
  bytes: (value) => inUnits(value, [[1, "B"], [1e3, "kB"], [1e6, "MB"], [1e9, "GB"]]),
};

// Lets a long label fold between its options.
const foldable = (text) => text.split(/(?<=[,:])/).flatMap((part) => [part, element("wbr")]);

function cell(value, { format }, largest) {
  const made = element("td", { className: format in FIGURES ? `figure ${format}` : format });
  if (value === null) {
    made.append(element("span", { className: "none" }, "–"));
  } else if (format in FIGURES && typeof value === "number") {
    made.append(FIGURES[format](value));
    made.title = value;
    if (format === "amount" && value > 0) {
      made.style.setProperty("--share", `${(100 * value) / largest}%`);
    }
  } else if (format === "solver") {
    const dot = element("i", { className: "dot" });
    dot.style.background = COLOURS.get(value) ?? "#D1D5DB";
    made.append(dot, ...foldable(value));
  } else if (format === "verdict") {
    made.append(element("span", { className: value.split(" ")[0] }, value));
  } else if (format === "problem" && canPick(value)) {
    const link = element("button", { className: "link" }, ...foldable(value));
    link.onclick = () => pick(value);
    made.append(link);
  } else {
    made.append(...(format === "problem" ? foldable(value) : [value]));
  }
  return made;
}

function sorted(rows, column, direction) {
  return [...rows].sort((first, second) => {
    const [a, b] = [first[column], second[column]];
    if (a === null || b === null) return (a === null) - (b === null);
    if (typeof a !== typeof b) return typeof a === "number" ? -1 : 1;
    return direction * (typeof a === "number" ? a - b : ORDER.compare(a, b));
  });
}

function matching(rows, query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  return rows.filter((row) => {
    const text = row.filter((value) => typeof value === "string").join(" ").toLowerCase();
    return words.every((word) => text.includes(word));
  });
}

function tableBlock(table) {
  let ordered = table.rows;
  let shown = ordered;
  let page = 0;
  const body = element("tbody");
  const count = element("span", { ariaLive: "polite" });
  const search = element("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter" });
  const turner = (ariaLabel, step, sign) =>
    element("button", { ariaLabel, onclick: () => show(page + step) }, sign);
  const [back, next] = [turner("Previous rows", -1, "‹"), turner("Next rows", 1, "›")];
  const size = table.paged && table.rows.length > PAGE_ROWS + 8 ? PAGE_ROWS : table.rows.length;
  const amounts = (row) => row.filter((_, i) => table.columns[i].format === "amount");
  const largest = Math.max(...table.rows.flatMap(amounts));
  const bold = new Map(table.rows.map((row) => [row, new Set()]));
  for (const [row, column] of table.bold) bold.get(table.rows[row]).add(column);

  function line(row) {
    const cells = row.map((value, i) => cell(value, table.columns[i], largest));
    for (const i of bold.get(row) ?? []) cells[i].classList.add("bold");
    return element("tr", {}, ...cells);
  }

  function show(wanted) {
    page = wanted;
    const rows = shown.slice(page * size, (page + 1) * size);
    body.replaceChildren(...rows.map(line));
    const ends = [page * size + 1, page * size + rows.length, shown.length].map(FIGURES.count);
    count.textContent = rows.length ? `${ends[0]}–${ends[1]} of ${ends[2]}` : "No row matches";
    back.disabled = page === 0;
    next.disabled = (page + 1) * size >= shown.length;
  }

  function refresh() {
    shown = matching(ordered, search.value);
    show(0);
  }

  const headings = table.columns.map((column, i) => {
    const button = element("button", { title: column.meaning }, ...foldable(column.title));
    const className = column.format in FIGURES ? "figure" : "";
    const heading = element("th", { scope: "col", className }, button);
    button.onclick = () => {
      const rising = heading.getAttribute("aria-sort") !== "ascending";
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
      ordered = sorted(table.rows, i, rising ? 1 : -1);
      refresh();
    };
    return heading;
  });
  search.oninput = refresh;
  refresh();

  const paged = size < table.rows.length;
  const controls = paged && element("div", { className: "controls" }, search, count, back, next);
  const title = table.title && element("h3", {}, table.title);
  const head = element("thead", {}, element("tr", {}, ...headings));
  const foot = table.footer.length > 0 && element("tfoot", {}, ...table.footer.map(line));
  const grid = element("table", {}, head, body, foot);
  return element(
    "div",
    { className: "block table" },
    (title || controls) && element("div", { className: "bar" }, title, controls),
    element("div", { className: "card scroll" }, grid),
    note(table.note),
  );
}
