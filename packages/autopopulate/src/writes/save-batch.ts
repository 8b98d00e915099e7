import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import type { Document } from 'mongoose';
import { fillWritten, sessionOfWrite } from './fill-written';

/** The saves of one `create([...])` or `bulkSave`. It is a class, so that `save()` passes it on uncopied. */
export class SaveBatch {
  #docs: Set<Document> | undefined = new Set();
  #turn: Promise<unknown> = Promise.resolve();
  readonly #model: AnyModel;
  readonly #options: Readonly<Fields>;

  constructor(model: AnyModel, options: Readonly<Fields>) {
    this.#model = model;
    this.#options = options;
  }

  /** A user's hook may pass the options of one save on to another, which is then no part of the batch. */
  takes(doc: Document): boolean {
    return this.#docs !== undefined && (doc.constructor as AnyModel).collection === this.#model.collection;
  }

  /** Fills a document when the call ends. */
  add(doc: Document): void {
    this.#docs?.add(doc);
  }

  /** Fills a document now, for the hooks that follow. In a transaction, one document at a time. */
  fillNow(doc: Document): Promise<void> {
    const fill = (): Promise<void> => fillWritten(this.#model, 'save', [doc], this.#options);
    if (!sessionOfWrite(this.#model, doc, this.#options)?.inTransaction()) return fill();
    const filled = this.#turn.then(fill);
    this.#turn = filled;
    return filled;
  }

  /** Runs the call that saves, then fills what it has added. */
  async around<Result>(write: () => Promise<Result>): Promise<Result> {
    const docs = this.#docs!;
    let result: Result;
    try {
      result = await write();
    } finally {
      this.#docs = undefined;
    }
    await fillWritten(this.#model, 'save', [...docs], this.#options);
    return result;
  }
}
