/* Helpers for the DOM. Text is set only through textContent, so that it never becomes markup. */

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function find(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) {
    throw new Error(`the page lacks #${id}`);
  }
  return found;
}

/** @param {string} id */
export function part(id) {
  return find(id, HTMLElement);
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function make(tag, className = "", ...children) {
  const made = document.createElement(tag);
  if (className !== "") {
    made.className = className;
  }
  made.append(...children);
  return made;
}

/**
 * Leaves unchanged text alone, which spares the layout and keeps the user's selection.
 * @param {HTMLElement} target
 * @param {string} text
 */
export function setText(target, text) {
  if (target.textContent !== text) {
    target.textContent = text;
  }
}

/**
 * @param {HTMLElement} target
 * @param {string} name
 * @param {string | null} value null removes it
 */
export function setAttribute(target, name, value) {
  if (value === null) {
    target.removeAttribute(name);
  } else if (target.getAttribute(name) !== value) {
    target.setAttribute(name, value);
  }
}

/**
 * Like replaceChildren, but keeps each child that is already as it should be.
 * @param {HTMLElement} parent
 * @param {Node[]} children
 */
export function setChildren(parent, children) {
  children.forEach((child, index) => {
    const old = parent.childNodes[index];
    if (old === undefined) {
      parent.append(child);
    } else if (!old.isEqualNode(child)) {
      old.replaceWith(child);
    }
  });
  while (parent.childNodes.length > children.length) {
    parent.childNodes[children.length].remove();
  }
}

/**
 * @param {HTMLElement} note
 * @param {string} text hides it if empty
 */
export function setNote(note, text) {
  setText(note, text);
  note.hidden = text === "";
}

/**
 * @param {HTMLElement} target
 * @param {string} text
 * @param {Level} level
 */
export function setState(target, text, level) {
  setText(target, text);
  setAttribute(target, "data-level", level);
  return target;
}

/**
 * @param {HTMLSelectElement} select
 * @param {[string, string][]} choices text and value
 * @param {string} value
 */
export function setChoices(select, choices, value) {
  setChildren(select, choices.map(([text, choice]) => new Option(text, choice)));
  if (select.value !== value) {
    select.value = value;
  }
}

/** @param {...(Node | string)} cells */
export function tableRow(...cells) {
  return make("tr", "", ...cells.map((cell) => make("td", "", cell)));
}

/** @param {[string, string][]} facts those with no text are left out */
export function definitions(facts) {
  return facts
    .filter(([, text]) => text !== "")
    .flatMap(([term, text]) => [make("dt", "", term), make("dd", "", text)]);
}
