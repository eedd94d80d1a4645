import { realpath, stat } from 'node:fs/promises';
import { join, relative, isAbsolute, sep } from 'node:path';
import express, { type RequestHandler } from 'express';
import { invalidSetting } from './settings.js';

function isInside(folder: string, path: string): boolean {
  const steps = relative(folder, path);
  return steps.split(sep)[0] !== '..' && !isAbsolute(steps);
}

/** Serves a folder, but no dot file, nothing that a link leads out to, and nothing under `privatePaths`. */
export async function serveFolder(folder: string, privatePaths: string[]): Promise<RequestHandler> {
  if (!(await stat(folder).catch(() => undefined))?.isDirectory()) {
    throw invalidSetting('The "static" folder', `${folder} does not exist. Build the game first, or correct the path`);
  }
  const files = express.static(folder);

  async function isPublic(urlPath: string): Promise<boolean> {
    const path = decodeURIComponent(urlPath);
    // The one dot folder that sites are meant to have.
    if (/(^|[/\\])\.(?!well-known\/)/.test(path)) return false;
    // Resolved each time, since a deployment may swap the folder by a link.
    const [root, file, ...hidden] = await Promise.all([
      realpath(folder),
      realpath(join(folder, path, path.endsWith('/') ? 'index.html' : '')),
      ...privatePaths.map((each) => realpath(each).catch(() => each)),
    ]);
    // A data folder that holds the static one hides only what else is in it.
    const covering = hidden.filter((each) => each === root || !isInside(each, root));
    return isInside(root, file) && !covering.some((each) => isInside(each, file));
  }

  return (request, response, next) => {
    isPublic(request.path).then(
      (allowed) => (allowed ? files(request, response, next) : next()),
      () => next(),
    );
  };
}
