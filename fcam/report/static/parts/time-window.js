// The stretch of a recording that a figure shows, in frames.

const FEWEST_FRAMES = 20;

export class TimeWindow extends EventTarget {
  constructor(nFrames) {
    super();
    this.nFrames = nFrames;
    this.start = 0;
    this.stop = nFrames;
  }

  get length() {
    return this.stop - this.start;
  }

  /** Show `length` frames around `centre`, as far as the recording allows. */
  centreOn(centre, length = this.length) {
    const kept = this.#allowed(length);
    this.start = Math.min(Math.max(0, centre - kept / 2), this.nFrames - kept);
    this.stop = this.start + kept;
    this.dispatchEvent(new Event("change"));
  }

  showAll() {
    this.centreOn(0, this.nFrames);
  }

  pan(frames) {
    this.centreOn((this.start + this.stop) / 2 + frames);
  }

  /** Multiply the length by `factor`, keeping the frame `anchor` where it is on the screen. */
  zoom(factor, anchor = (this.start + this.stop) / 2) {
    const length = this.#allowed(this.length * factor);
    this.centreOn(
      anchor + (((this.start + this.stop) / 2 - anchor) * length) / this.length,
      length,
    );
  }

  #allowed(length) {
    return Math.min(this.nFrames, Math.max(FEWEST_FRAMES, length));
  }
}
