// Keeps the DOM equal to a tree of elements.py. Strings only ever become text nodes and attribute
// values, and a control is left alone while the user is in it.

const SVG = "http://www.w3.org/2000/svg"
const CONTROLS = ["input", "select", "textarea"]

function patchChildren(parent, trees) {
  trees.forEach((tree, index) => {
    const old = parent.childNodes[index]
    const node = patch(parent, old, tree)
    if (!old) parent.append(node)
    else if (node !== old) old.replaceWith(node)
  })
  while (parent.childNodes.length > trees.length) parent.lastChild.remove()
}

function patch(parent, node, tree) {
  if (typeof tree === "string") {
    if (node?.nodeType !== Node.TEXT_NODE) return document.createTextNode(tree)
    if (node.data !== tree) node.data = tree
    return node
  }
  const [tag, attributes, children] = tree
  const isNew = node?.localName !== tag || node.stated.key !== attributes.key
  if (isNew) {
    const isSvg = tag === "svg" || parent.namespaceURI === SVG
    node = isSvg ? document.createElementNS(SVG, tag) : document.createElement(tag)
    node.stated = {}
  }
  const {action, key, value, checked, ...plain} = attributes
  for (const name in node.stated) {
    if (!(name in attributes)) node.removeAttribute(name)
  }
  for (const [name, given] of Object.entries(plain)) {
    if (given === false) node.removeAttribute(name)
    else if (given !== node.stated[name]) node.setAttribute(name, given)
  }
  // A frame that was drawn before a click must not undo it.
  if (checked !== undefined && (checked !== node.stated.checked || !node.matches(":focus"))) {
    node.checked = checked
  }
  node.stated = attributes
  patchChildren(node, children)
  // A field of a form has no action, and keeps what was typed until the form's key changes.
  const follows = tag === "option" || (action && !node.matches(":focus"))
  if (value !== undefined && (isNew || follows) && node.value !== value) node.value = value
  return node
}

async function download(kind) {
  const response = await fetch(`download/${kind}${location.search}`)
  if (!response.ok) return // The reason comes among the messages
  const link = document.createElement("a")
  link.download = response.headers.get("Content-Disposition").split('"')[1]
  link.href = URL.createObjectURL(await response.blob())
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60000)
}

function upload(input) {
  const [file] = input.files
  const address = `upload${location.search}&name=${encodeURIComponent(file.name)}`
  // The server cuts off a file that is too large, and says so among the messages.
  fetch(address, {method: "POST", body: file}).catch(() => {}).finally(() => (input.value = ""))
}

export function render({model, view}) {
  const root = document.createElement("div")
  root.className = "root"
  const send = (node, ...last) => model.send_msg(JSON.stringify([...node.stated.action, ...last]))

  root.addEventListener("click", (event) => {
    let node = event.target
    while (node !== root && !node.stated?.action) node = node.parentNode
    if (node !== root && ![...CONTROLS, "form"].includes(node.localName)) send(node)
  })
  root.addEventListener("input", ({target}) => {
    if (["range", "search"].includes(target.type)) send(target, target.value)
  })
  root.addEventListener("change", ({target}) => {
    if (target.type === "file") return upload(target)
    if ("data-downloads" in target.stated) {
      download(target.value)
      target.value = ""
    } else if (target.stated.action && !["range", "search"].includes(target.type)) {
      send(target, target.type === "checkbox" ? target.checked : target.value)
      if (target.type !== "checkbox") target.blur()
    }
  })
  root.addEventListener("submit", (event) => {
    event.preventDefault()
    send(event.target, Object.fromEntries(new FormData(event.target)))
  })

  const screen = view.model.document.get_model_by_name("screen")
  let shown
  const draw = () => {
    const [tree] = screen.data[model.column] ?? ["[]"]
    if (tree !== shown) patchChildren(root, JSON.parse((shown = tree)))
    // The server sends the next frame only when this one is on the screen.
    if (model.column === "0") requestAnimationFrame(() => (screen.tags = [...screen.data.frame]))
  }
  screen.properties.data.change.connect(draw)
  draw()
  return root
}
