/** Scripts that put no spaces between words, or (Korean) none before a word's particles. */
const UNSPACED = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}ー\p{sc=Hangul}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}`;
const UNSPACED_CHARACTER = new RegExp(`[${UNSPACED}]`, "gu");
const RUNS = new RegExp(String.raw`([${UNSPACED}]+)|(?:(?![${UNSPACED}])[\p{L}\p{N}\p{M}])+`, "gu");
const MAX_TERMS = 48;
const FILLERS = new Set(
  `a about an and any are as at be by can did do does for from has have how i in is it its me my of on or our s should
  that the their there this to was we were what when where which who why will with would you your
  的 了 是 在 吗 呢 和 有 什么 多少 怎么 如何 の は を に が と で か`.split(/\s+/),
);

const segmenter = new Intl.Segmenter("und", { granularity: "word" });

/**
 * A text as the index takes it. Each character of an unspaced script becomes a token, so that a word is found as a
 * phrase wherever it stands, however a dictionary would have cut the sentence.
 */
export function indexable(text: string): string {
  return text.normalize("NFKC").replace(UNSPACED_CHARACTER, " $& ");
}

/** A run's words, and the pairs inside the longer ones: a document may have only part of a compound. */
function wordsOfRun(run: string): string[] {
  return [...segmenter.segment(run)].flatMap(({ segment }) => {
    const characters = [...segment];
    const hasPairs = characters.length > 2 && /^[\p{sc=Han}\p{sc=Hangul}]+$/u.test(segment);
    return [segment, ...(hasPairs ? characters.slice(1).map((second, at) => characters[at] + second) : [])];
  });
}

/** What to look up for a query, as phrases. They hold only letters and digits, so no query is syntax. */
export function termsOf(query: string): string[] {
  const runs = [...query.normalize("NFKC").toLowerCase().matchAll(RUNS)];
  const words = [...new Set(runs.flatMap(([run, unspaced]) => (unspaced ? wordsOfRun(run) : [run])))];
  const telling = words.filter((word) => !FILLERS.has(word));
  return (telling.length > 0 ? telling : words).slice(0, MAX_TERMS).map((word) => indexable(word).trim());
}
