/** A sustained rate with room for a burst. */
export interface Rate {
  readonly perSecond: number;
  readonly burst: number;
}

export class TokenBucket {
  private tokens: number;

  constructor(
    private readonly rate: Rate,
    private refilledAt: number,
  ) {
    this.tokens = rate.burst;
  }

  available(now: number): number {
    this.tokens = Math.min(this.rate.burst, this.tokens + ((now - this.refilledAt) * this.rate.perSecond) / 1000);
    this.refilledAt = now;
    return this.tokens;
  }

  take(now: number, count = 1): boolean {
    if (this.available(now) < count) return false;
    this.tokens -= count;
    return true;
  }
}

/** One bucket for each key. `sweep` forgets the full ones, so idle keys cost nothing. */
export class KeyedBuckets {
  private readonly buckets = new Map<string, TokenBucket>();

  constructor(private readonly rate: Rate) {}

  has(key: string, now: number): boolean {
    return (this.buckets.get(key)?.available(now) ?? this.rate.burst) >= 1;
  }

  take(key: string, now: number, count = 1): boolean {
    let bucket = this.buckets.get(key);
    if (!bucket) this.buckets.set(key, (bucket = new TokenBucket(this.rate, now)));
    return bucket.take(now, count);
  }

  sweep(now: number): void {
    for (const [key, bucket] of this.buckets) if (bucket.available(now) >= this.rate.burst) this.buckets.delete(key);
  }
}
