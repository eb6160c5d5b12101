// The server holds the state and writes the HTML. This sends it what the visitor does.

const PATIENCE_MS = 3000

// Make `old` like `fresh` in place, so that focus, scrolling and a click under way are kept.
function morph(old, fresh, typing) {
  if (old.nodeType != Node.ELEMENT_NODE) {
    if (old.nodeValue != fresh.nodeValue) old.nodeValue = fresh.nodeValue
    return
  }
  const chosen = fresh.value
  for (const {name} of [...old.attributes]) {
    if (!fresh.hasAttribute(name) && name != "open") old.removeAttribute(name)
  }
  for (const {name, value} of fresh.attributes) {
    if (old.getAttribute(name) != value) old.setAttribute(name, value)
  }
  if (old.id != "sending") morphChildren(old, fresh, typing)
  if (old.type == "checkbox") old.checked = fresh.checked
  else if (old.tagName == "SELECT" || (old.type == "text" && old != typing)) old.value = chosen
}

function morphChildren(old, fresh, typing) {
  const counts = (node) => node.nodeType != Node.TEXT_NODE || !/^\s*\n\s*$/.test(node.nodeValue)
  const wanted = [...fresh.childNodes].filter(counts)
  const ids = new Set(wanted.map((node) => node.id))
  for (const node of [...old.childNodes]) {
    if (!counts(node) || (node.id && !ids.has(node.id))) node.remove()
  }
  let at = old.firstChild
  for (const node of wanted) {
    if (at && at.nodeName == node.nodeName && at.id == node.id) {
      morph(at, node, typing)
      at = at.nextSibling
    } else {
      old.insertBefore(node, at)
    }
  }
  while (at) {
    const next = at.nextSibling
    at.remove()
    at = next
  }
}

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "")
    reader.onerror = () => reject(reader.error)
    reader.readAsDataURL(blob)
  })
}

export function render({model}) {
  const root = document.createElement("div")
  root.className = "root"
  const waiting = new Map()
  let latest = {markup: model.opening, edition: 0}, sent = 0, heard = 0
  let transfers = 0, restarts = 0, patience = 0, queue = Promise.resolve()
  let typing = null // The box whose text the server has not been sent yet.

  function draw() {
    if (heard < sent) return // An older page would undo what was entered since.
    const fresh = document.createElement("template")
    fresh.innerHTML = latest.markup
    // A box that is taken away sends what it holds so far, such as 15 for 1500.
    const box = typing?.isConnected && `#${typing.closest(".control").id} input[type=text]`
    if (!box || fresh.content.querySelector(box)) morphChildren(root, fresh.content, typing)
  }
  function showBusy() {
    root.setAttribute("aria-busy", waiting.size + transfers > 0)
    // Bokeh tells of a lost connection too, but not once the visitor was asked to stay, and did.
    clearTimeout(patience)
    root.classList.remove("unanswered")
    if (waiting.size) patience = setTimeout(() => root.classList.add("unanswered"), PATIENCE_MS)
  }
  const say = (words) => { root.querySelector("#sending").textContent = words }
  const ask = (request) => new Promise((resolve) => {
    waiting.set(++sent, resolve)
    showBusy()
    model.send_msg(JSON.stringify({...request, number: sent}))
  })
  model.on("msg:custom", (text) => {
    const reply = JSON.parse(text)
    // Panel sends news and replies by different ways, so one may overtake another.
    if (reply.edition > latest.edition) latest = reply
    heard = Math.max(heard, reply.number)
    draw()
    waiting.get(reply.answers)?.(reply)
    waiting.delete(reply.answers)
    showBusy()
  })

  function inTurn(transfer) {
    transfers++
    showBusy()
    queue = queue.then(transfer).then(() => "", (error) => `That failed: ${error.message}`)
      .then((words) => { say(words); transfers--; showBusy() })
  }

  function upload(files, key) {
    const since = restarts
    const offer = (request) => (since == restarts ? ask(request) : {refused: true})
    const isSettings = (file) => /\.toml$/i.test(file.name)
    inTurn(async () => {
      await offer({do: "drop"})
      for (const file of files.sort((a, b) => isSettings(a) - isSettings(b))) {
        const {name, size} = file
        let reply = await offer({do: "offer", name, size})
        for (let at = 0; at < size && !reply.refused; at += model.piece) {
          say(`Sending ${name}: ${Math.round(100 * at / size)} %`)
          reply = await base64(file.slice(at, at + model.piece)).then(
            (data) => offer({do: "piece", name, key, data, last: at + model.piece >= size}),
            () => offer({do: "unreadable", name}),
          )
        }
      }
      await offer({do: "place", key, names: files.map((file) => file.name)})
    })
  }

  async function download(file) {
    const pieces = []
    for (let at = 0, size = 1; at < size; at += model.piece) {
      say(`Fetching ${file}: ${Math.round(100 * at / size)} %`)
      const reply = await ask({do: "fetch", file, at})
      if (reply.refused) return
      size = reply.size
      pieces.push(Uint8Array.from(atob(reply.data), (letter) => letter.charCodeAt(0)))
    }
    const link = document.createElement("a")
    link.href = URL.createObjectURL(new Blob(pieces, {type: "application/octet-stream"}))
    link.download = file
    link.click()
    setTimeout(() => URL.revokeObjectURL(link.href), 60000)
  }

  function boxes(control) {
    const all = [...control.querySelectorAll(".box")]
    if (control.classList.contains("switch")) return [all[0].checked ? "yes" : "no"]
    return all.filter((box) => box.type != "checkbox" || box.checked).map((box) => box.value)
  }

  root.addEventListener("input", ({target}) => {
    if (target.type == "text") typing = target
  })
  root.addEventListener("focusout", ({target}) => {
    if (target != typing) return
    typing = null // Its text is as it was, or a change would have come first.
    draw()
  })
  root.addEventListener("change", ({target}) => {
    const control = target.closest(".control")
    if (target == typing) typing = null
    if (target.type == "file") {
      const files = [...target.files]
      target.value = ""
      upload(files, control?.dataset.key ?? "")
    } else if (control) {
      ask({do: "enter", key: control.dataset.key, boxes: boxes(control)})
    } else {
      ask({...target.dataset, to: target.value})
    }
  })
  root.addEventListener("click", async ({target, detail}) => {
    if (detail > 1) return // By the second click of two, another button may lie under the pointer.
    const request = {...target.closest("button")?.dataset}
    if (!request.do || (request.confirm && !confirm(request.confirm))) return
    if (request.do == "download") return inTurn(() => download(request.file))
    if (request.do == "clear" || request.do == "example") restarts++
    await ask(request)
    const control = root.querySelector(`#control-${request.focus}`)
    if (control) {
      control.closest("details")?.setAttribute("open", "")
      control.scrollIntoView({block: "center"})
      control.querySelector(".box")?.focus()
    }
  })
  root.addEventListener("dragover", (event) => event.preventDefault())
  root.addEventListener("drop", (event) => {
    const files = [...event.dataTransfer.files]
    if (!files.length) return
    event.preventDefault()
    const key = event.target.closest(".control.file")?.dataset.key ?? ""
    typing?.blur()
    if (!key) ask({do: "go", to: 1}) // That step shows what each file was taken for.
    upload(files, key)
  })
  addEventListener("beforeunload", (event) => {
    if (root.querySelector("#page").dataset.keep == "true") event.preventDefault()
  })

  draw()
  showBusy()
  return root
}
