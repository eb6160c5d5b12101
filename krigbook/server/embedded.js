// Runs inside a notebook's frame, and sends that to the dashboard by the way that works from here.
async function show({port, path, direct}) {
  const go = (url) => {
    const link = frameElement?.parentElement.previousElementSibling?.querySelector("a")
    if (link) link.href = url
    location.replace(url)
  }
  let base
  try {
    base = JSON.parse(parent.document.getElementById("jupyter-config-data").textContent).baseUrl
  } catch {
    return go(direct) // This is not JupyterLab, but an editor on the kernel's computer.
  }
  const proxy = new URL(`${base}proxy/${port}/`, parent.location.href).href
  const answer = await fetch(proxy).catch(() => null)
  if (answer?.ok) return go(proxy + path)
  const isMissing = answer?.status == 404
  if (isMissing && ["localhost", "127.0.0.1", "[::1]"].includes(parent.location.hostname)) {
    return go(direct)
  }
  document.body.style.font = "20px system-ui, sans-serif"
  document.body.textContent = isMissing
    ? "This Jupyter server cannot pass the dashboard on to your browser. Install " +
      "jupyter-server-proxy where the server runs, or ask its administrator to, and restart it."
    : "This dashboard has stopped with its kernel. Run the cell again."
}
