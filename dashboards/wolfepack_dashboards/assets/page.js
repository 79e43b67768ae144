// Filling each section with the panel that is picked.

const PICKS = new Map();
const canPick = (title) => PICKS.has(title);

function pick(title) {
  const { section, option } = PICKS.get(title);
  option.selected = true;
  showPanel(section, option.index);
  section.scrollIntoView();
}

function showPanel(section, index) {
  const holder = section.querySelector(".panel");
  for (const old of holder.querySelectorAll(".plot")) {
    watcher.unobserve(old);
    Plotly.purge(old);
  }
  const panel = embedded(`panel-${section.dataset.index}-${index}`);
  const drawer = (block) => (block.rows ? tableBlock : block.charts ? gridBlock : rankBlock);
  const blocks = panel.blocks.map((block) => drawer(block)(block));
  holder.replaceChildren(...[note(panel.note), ...blocks].filter(Boolean));
}

for (const section of document.querySelectorAll("section:has(select)")) {
  const select = section.querySelector("select");
  for (const option of select.options) PICKS.set(option.value, { section, option });
  select.onchange = () => showPanel(section, select.selectedIndex);
  for (const button of section.querySelectorAll(".picker button")) {
    button.onclick = () => {
      const next = select.selectedIndex + Number(button.dataset.step);
      select.selectedIndex = (next + select.length) % select.length;
      select.onchange();
    };
  }
}
for (const section of document.querySelectorAll("section")) showPanel(section, 0);

// In a sandboxed frame, such as MLflow's preview, following a link would leave the page.
for (const link of document.querySelectorAll("nav a")) {
  link.onclick = (event) => {
    event.preventDefault();
    document.querySelector(link.getAttribute("href")).scrollIntoView();
  };
}

addEventListener("beforeprint", () => {
  for (const each of document.querySelectorAll(".plot")) each.draw();
});
