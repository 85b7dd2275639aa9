// Boxes to type in, which say next to themselves what is wrong or how they were read.

/** A page may hold several forms, so a counter would not do. */
const uniqueName = () => `pg-${randomDraw()}-${randomDraw()}`;

/** A place for a remark on some inputs. Screen readers read it with each of them. */
function note() {
  return html("small", { class: "pg-note", id: uniqueName() });
}

function textBox(remark, attributes, value = "") {
  const tag = attributes.rows ? "textarea" : "input";
  const fixed = { autocomplete: "off", spellcheck: false, "data-lm-suppress-shortcuts": true };
  const input = html(tag, { ...fixed, "aria-describedby": remark.id, ...attributes });
  input.value = typeof value == "number" ? plainly(value) : (value ?? "");
  return input;
}

/** A labelled box. Its `hint` shows whenever there is nothing else to say. */
function field(name, value, { hint = "", ...attributes } = {}) {
  const remark = note();
  const input = textBox(remark, attributes, value);
  const node = html("div", {}, html("label", {}, name, input), remark);
  return { name, hint, input, remark, node };
}

/** One reading of a form. It marks every box that is wrong, and lists their names in `wrong`. */
class Reading {
  wrong = new Set();
  currency = ""; // the first sign that came with an amount

  constructor(fields) {
    for (const { input, remark, hint = "" } of fields) {
      input.removeAttribute("aria-invalid");
      remark.classList.remove("pg-wrong");
      remark.textContent = hint;
    }
  }

  mark({ name, input, remark, shared }, message) {
    input?.setAttribute("aria-invalid", true);
    if (!remark.classList.contains("pg-wrong"))
      remark.textContent = shared ? `${name}: ${message}` : message;
    remark.classList.add("pg-wrong");
    this.wrong.add(name);
  }

  /** What `read` returns, or else nothing, with its complaint put at the box. */
  attempt(box, read) {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      this.mark(box, error.message);
    }
  }

  number(box, limits) {
    return this.attempt(box, () => {
      const typed = box.input.value.trim();
      const { value, sign: unit } = readNumber(typed, limits);
      const sign = limits.unit == "money" ? unit : "";
      this.currency ||= sign;
      if (sign && sign.toUpperCase() != this.currency.toUpperCase())
        throw new Mistake(`Another box is in ${this.currency}. Use one currency.`);
      if (Number(typed) !== value && !box.remark.classList.contains("pg-wrong"))
        box.remark.textContent = `“${typed}” is read as ${plainly(value)}.`;
      return value;
    });
  }
}
