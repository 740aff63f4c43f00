// Picks the frame that belongs to an explorer's controls. pe_core/display/rendered.py writes the
// HTML, with the frames in the order of nested loops over the controls.
document.addEventListener("DOMContentLoaded", () => {
  for (const explorer of document.querySelectorAll(".pe-explorer")) {
    const { frames, tiles } = JSON.parse(explorer.querySelector("script").textContent);
    const form = explorer.querySelector("form");
    const images = explorer.querySelectorAll(".pe-picture img");

    const update = () => {
      let index = 0;
      for (const control of form.children) {
        const texts = JSON.parse(control.dataset.texts);
        const input = control.querySelector("[type=range], :checked, button");
        const position = Number(input.value) % texts.length;
        index = index * texts.length + position;
        const output = control.querySelector("output");
        if (output) output.textContent = texts[position];
        if (input.type === "range") input.setAttribute("aria-valuetext", texts[position]);
      }
      images.forEach((image, place) => {
        const tile = tiles[frames[index].tiles[place]];
        image.hidden = !tile;
        if (!tile) return;
        [image.src, image.width, image.height] = tile;
        image.style.maxWidth = `min(100%, ${tile[1]}px)`;
      });
      explorer.querySelector(".pe-readout").innerHTML = frames[index].readout;
    };

    for (const button of form.querySelectorAll("button")) {
      button.addEventListener("click", () => {
        button.value = Number(button.value) + 1;
        update();
      });
    }
    form.addEventListener("input", update);
    form.addEventListener("submit", (event) => event.preventDefault());
    // The theme turns the page on the arrow keys; on a control they belong to the control.
    form.addEventListener("keydown", (event) => {
      if (event.key.startsWith("Arrow")) event.stopPropagation();
    });
    for (const input of form.elements) input.disabled = false;
    update();
  }
});
