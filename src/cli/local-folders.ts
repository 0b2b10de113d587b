import { lstat, readdir, realpath, stat } from "node:fs/promises";
import { homedir } from "node:os";
import { basename, isAbsolute, join, relative, resolve, sep } from "node:path";
import { messageOf, ThreadboxError } from "../errors.js";
import type { FileRecord, Files } from "../files/files.js";
import type { LocalFolders } from "../protocols/mcp/session.js";
import { checkLocalFile, saveFile, uploadLocalFile } from "./local-files.js";

const ENTRIES_LISTED = 500;

interface Folder {
  /** As the user named it, made absolute. */
  named: string;
  real: string;
}

function invalid(message: string, cause?: unknown): ThreadboxError {
  return new ThreadboxError("invalid_request", message, { cause });
}

/** A client's configuration file is not read by a shell. */
function expandHome(path: string): string {
  return path.replace(/^~(?=$|[/\\])/, () => homedir());
}

/** The way from `folder` down to `path`, if there is one. */
function below(folder: string, path: string): string | undefined {
  const way = relative(folder, path);
  return way.split(sep)[0] === ".." || isAbsolute(way) ? undefined : way;
}

/** The folders named on the command line. A model chooses the paths, so neither `..` nor a link leads out. */
export class NamedFolders implements LocalFolders {
  readonly #folders: Folder[];

  private constructor(folders: Folder[]) {
    this.#folders = folders;
  }

  static async open(paths: string[]): Promise<NamedFolders> {
    const find = async (path: string): Promise<Folder> => {
      const named = resolve(expandHome(path));
      const status = path === "" ? undefined : await stat(named).catch(() => undefined);
      if (!status?.isDirectory()) throw invalid(`${JSON.stringify(path)} is not a folder.`);
      return { named, real: await realpath(named) };
    };
    return new NamedFolders(await Promise.all(paths.map(find)));
  }

  get paths(): string[] {
    return this.#folders.map(({ named }) => named);
  }

  /** Judges by the path's text alone, so that a refusal tells nothing of what lies outside. */
  #locate(path: string, shown = path): { folder: string; way: string } {
    const absolute = resolve(this.paths[0] ?? "", expandHome(path));
    for (const { named, real } of this.#folders) {
      const way = below(named, absolute) ?? below(real, absolute);
      if (way !== undefined) return { folder: real, way };
    }
    throw invalid(`${shown} is outside the folders that were shared: ${this.paths.join(", ")}`);
  }

  async #follow(path: string): Promise<string> {
    const { folder, way } = this.#locate(path);
    const real = await realpath(join(folder, way)).catch((cause) => {
      throw invalid(`${path} cannot be read: ${messageOf(cause)}`, cause);
    });
    this.#locate(real, path);
    return real;
  }

  async list(path = "."): Promise<string[]> {
    const entries = await readdir(await this.#follow(path), { withFileTypes: true });
    const names = entries.map((entry) => (entry.isDirectory() ? `${entry.name}/` : entry.name)).sort();
    const more = names.length > ENTRIES_LISTED ? [`[${names.length - ENTRIES_LISTED} more.]`] : [];
    return [...names.slice(0, ENTRIES_LISTED), ...more];
  }

  async upload(files: Files, tenant: string, path: string): Promise<FileRecord> {
    const real = await this.#follow(path);
    await checkLocalFile(real, files.maxUpload);
    // Reading a pipe might never end.
    if (!(await stat(real)).isFile()) throw invalid(`${path} is not a regular file.`);
    return uploadLocalFile({ files }, tenant, real, basename(path));
  }

  async save(files: Files, file: FileRecord, path: string, { overwrite }: { overwrite: boolean }): Promise<string> {
    const { folder, way } = this.#locate(path);
    const present = await lstat(join(folder, way)).catch(() => undefined);
    if (present?.isDirectory()) throw invalid(`${path} is a folder. Give the path of the file to write.`);
    if (present && !overwrite) throw invalid(`${path} exists. Choose another path, or set \`overwrite\`.`);
    return saveFile(files, file, folder, way.replaceAll(sep, "/"));
  }
}
