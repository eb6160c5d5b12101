// A button on each block of code that copies it, without the prompts and answers of an example.
for (const block of navigator.clipboard ? document.querySelectorAll("article div.highlight") : []) {
  const button = Object.assign(document.createElement("button"), {
    type: "button",
    className: "copy",
    textContent: "Copy",
  });
  button.addEventListener("click", async () => {
    const code = block.querySelector("pre").cloneNode(true);
    code.querySelectorAll(".gp, .go").forEach((shown) => shown.remove());
    const copied = navigator.clipboard.writeText(code.textContent.trim());
    button.textContent = await copied.then(() => "Copied", () => "Not allowed");
    setTimeout(() => (button.textContent = "Copy"), 1500);
  });
  block.append(button);
}
