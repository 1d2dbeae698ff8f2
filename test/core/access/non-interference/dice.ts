import fc from 'fast-check';

/** Random choices, drawn from fast-check so that its seed repeats them. */
export class Dice {
  constructor(private readonly generate: fc.GeneratorValue) {}

  between(min: number, max: number): number {
    return this.generate(fc.integer, { min, max });
  }

  chance(percent: number): boolean {
    return this.between(1, 100) <= percent;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)]!;
  }

  several<T>(min: number, max: number, make: () => T): T[] {
    return Array.from({ length: this.between(min, max) }, make);
  }
}
