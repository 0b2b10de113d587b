import { Sqlite } from "./driver.js";

/** That of `passage_words`. */
const TOKENIZER = "porter unicode61 remove_diacritics 2 categories 'L* N* Co M*'";

/** FTS5's tokenizer on its own, in memory, so that another database finds the same words as a data folder does. */
export class Stemmer {
  readonly #sqlite = new Sqlite(":memory:").exec(`
    CREATE VIRTUAL TABLE texts USING fts5 (words, content = '', tokenize = "${TOKENIZER}");
    CREATE VIRTUAL TABLE stems USING fts5vocab (texts, instance);`);
  readonly #insert = this.#sqlite.prepare("INSERT INTO texts VALUES (?)");
  readonly #read = this.#sqlite.prepare("SELECT group_concat(term, ' ' ORDER BY offset) FROM stems").pluck();
  readonly #clear = this.#sqlite.prepare("INSERT INTO texts (texts) VALUES ('delete-all')");

  /** In order. None holds a space. */
  stemsOf(text: string): string[] {
    this.#insert.run(text);
    try {
      return ((this.#read.get() as string | null) ?? "").split(" ").filter(Boolean);
    } finally {
      this.#clear.run();
    }
  }

  close(): void {
    this.#sqlite.close();
  }
}
