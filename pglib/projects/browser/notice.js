// The notice to participants, for a plan that the browser has made. The sentences come from
// words/notice.py, and this file chooses among them as its `Writer` does.

const SMALL_PRINT = "Small print";
const LONGEST_LIST = 480; // characters of a list of shares that still leaves the notice on one page
const RARE = 0.02; // a smaller chance of a changed answer hides little

/** The least and the most that a no and a yes signal can be billed, in whole cents. */
function billBounds(terms) {
  const { project, quota, grant, shares, surcharges } = terms;
  const { people, cost, binding } = project;
  const fee = (cost - grant) / people;
  return surcharges.map((own, signal) => {
    const otherYeses = [Math.max(Math.floor(quota) - signal, 0), people - 1];
    let bills = otherYeses.map(
      (yeses) => 100 * (fee + own - (own + yeses * surcharges.at(-1)) / people),
    );
    if (binding && shares.length) bills = shares;
    return [
      Math.floor(Math.min(...bills) + 1e-7) / 100,
      Math.ceil(Math.max(...bills) - 1e-7) / 100,
    ];
  });
}

/** The notice as a list of [heading, text]. */
function noticeFor(terms, sentences, { currency, deadline = "" }) {
  const { project, question, quota, chance, grant, shares, surcharges } = terms;
  const { people, cost, binding, names } = project;
  const written = (fact) => (typeof fact == "number" ? kit.number(fact) : fact);
  const say = (key, facts = {}) =>
    sentences[key].replace(/{(\w+)}/g, (_, name) => written(facts[name]));
  const amount = (x, digits) => money(x, currency, digits);

  const [fee, needed] = [(cost - grant) / people, Math.ceil(quota)];
  const canBuild = chance > 0 && Math.floor(quota) <= people;
  const asks = canBuild && !asksNothing(terms);
  const secret = isSecretBallot(terms);
  const bySignal = asks && !binding;
  const signals = secret ? "votes" : "signals";
  const bounds = billBounds(terms);
  const [least, most] = [Math.min(...bounds.flat()), Math.max(...bounds.flat())];

  function* deciding() {
    yield say("project", { people, cost: amount(cost) });
    if (canBuild && grant) yield say("grant", { grant: amount(grant) });
    if (binding) yield say("binding");
  }

  function asking() {
    if (!asks) return [say("no question")];
    if (!binding)
      return [
        say("one question", { cutoff: amount(question.cutoffs[0], 10) }),
        say("balanced honesty"),
      ];
    return [
      say(shares.length ? "share question" : "vote question", { cutoff: amount(fee) }),
      say("vote honesty"),
    ];
  }

  function* answering() {
    yield say("how");
    yield say("deadline", { deadline: deadline.replace(/\.+$/, "") || "_".repeat(24) });
    yield say(binding ? "vote silence" : "voluntary silence", { lowest: "no" });
  }

  function* privacy() {
    if (secret) return yield say("secret");
    yield say("one noise", { often: howOften(noiseChance(question)).replace("about", "About") });
    yield say("signal");
    if (noiseChance(question) < RARE) yield say("rare noise");
  }

  function* rule() {
    const lottery = { chance: percent(chance, 4) };
    if (!canBuild) return yield say("never");
    if (!asks) return yield say(chance == 1 ? "always" : "drawn", lottery);
    yield say("one rule", {
      quota: needed,
      people,
      signals,
      result: say(chance == 1 ? "sure" : "lottery", lottery),
    });
    if (needed > quota)
      yield say("lowered", { lower: needed - 1, lowered: percent(chance * (needed - quota), 4) });
    yield say("otherwise");
    if (binding) yield say("vote reason");
  }

  function whoOwesWhat() {
    const owing = (cents) =>
      `${amount(cents / 100)} for ${names.filter((_, i) => shares[i] == cents).join(", ")}`;
    const listed = ascending([...new Set(shares)])
      .map(owing)
      .join("; ");
    return listed.length <= LONGEST_LIST
      ? say("shares", { shares: listed })
      : say("many shares", { least: amount(least) });
  }

  function* paying() {
    if (!canBuild || (least == 0 && most == 0)) return yield say("nothing");
    if (shares.length) yield whoOwesWhat();
    else if (bySignal) yield say("balanced", { total: amount(cost - grant) });
    else yield say(fee > 0 ? "equal" : "paid", { fee: amount(Math.abs(fee)) });
    if (asks || chance < 1) yield say("unbuilt");
    yield say("most", { most: amount(Math.max(most, 0)) });
    if (bySignal && least < 0) yield say("negative", { refund: amount(-least) });
    if (bySignal) yield say("risk");
  }

  /** A round that just reaches the quota. */
  function example() {
    const count = clip(needed, 1, people);
    const share = shares.length ? say("own share") : amount(fee);
    if (binding) return say("vote example", { count, lower: count - 1, signals, share });
    const [low, high] = surcharges
      .map((own) => fee + own - (count * surcharges[1]) / people)
      .map((bill) => say(bill > -0.005 ? "pays" : "is paid", { amount: amount(Math.abs(bill)) }));
    const facts = { count, rest: people - count, lowest: "no", highest: "yes", low, high };
    return say(count < people ? "example" : "all example", facts);
  }

  function* smallPrint() {
    if (asks && !secret) {
      const odds = roundUp(Math.exp(question.epsilon), 3);
      yield say("small noise", {
        kept: percent(1 - noiseChance(question), 2),
        odds: odds >= 10 && odds < 100 ? odds.toFixed(1) : money(odds),
        epsilon: String(Number(question.epsilon.toPrecision(6))),
      });
    }
    if (bySignal) {
      const forEach = (texts) =>
        texts.map((text, signal) => `${text} for “${signalNames(question)[signal]}”`);
      yield say("small balanced", {
        fee: amount(fee),
        surcharges: forEach(surcharges.map((x) => amount(x))).join(", "),
      });
      yield say("small range", {
        ranges: forEach(bounds.map(([low, high]) => `${amount(low)} to ${amount(high)}`)).join(
          "; ",
        ),
      });
    }
    if (canBuild && least < most && !shares.length) yield say("small cents");
    yield say("small fingerprint", { fingerprint: fingerprintOf(terms) });
  }

  const sections = {
    "What we are deciding": deciding(),
    "Why in private": asks && [say("private")],
    "The question": asking(),
    "How to answer": asks && answering(),
    "Your privacy": asks && privacy(),
    "How it is decided": rule(),
    "What you pay": paying(),
    "An example": asks && [example()],
    [SMALL_PRINT]: smallPrint(),
  };
  return Object.entries(sections)
    .filter(([, part]) => part)
    .map(([heading, part]) => [heading, [...part].join(" ")]);
}

/** The notice as a page. The caution is for the organiser, so it is not printed. */
function noticePage({ title, notice, caution }) {
  const style = `
    @page { margin: 16mm; }
    body { margin: auto; max-width: 44em; overflow-wrap: anywhere; padding: 0 0.5em; }
    h1 { font-size: 1.6em; margin: 0.3em 0; }
    p { margin: 0.7em 0; }
    p:last-child { border-top: 1px solid; font-size: 0.8em; padding-top: 0.6em; }
    aside { border: 2px solid #d55e00; font-weight: bold; margin: 0.7em 0; padding: 0.5em; }
    @media print { aside { display: none; } }`;
  const mark = caution && html("aside", {}, `${caution} This box is not printed.`);
  return pageToPrint(title, style, [mark, html("h1", {}, title), ...notice.map(headed)]);
}
