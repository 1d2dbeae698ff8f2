import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { IsInt, IsString, Min } from 'class-validator';
import { Filterable, RefineResource, Sortable, type Store } from 'nestjs-refine';

@Injectable()
export class TimerStore implements Store<Timer> {
  private readonly timers = new Map<string, Timer>();

  find() {
    return this.timers.values();
  }

  create(timer: Timer) {
    timer.id = randomUUID();
    this.timers.set(timer.id, timer);
    return timer;
  }

  update(id: string, changes: Partial<Timer>) {
    Object.assign(this.timers.get(id)!, changes);
  }

  delete(id: string) {
    this.timers.delete(id);
  }
}

@RefineResource({ store: TimerStore, owner: 'userId' })
export class Timer {
  @IsString() id!: string;
  @IsString() userId!: string;
  @IsString() @Filterable() name!: string;
  @IsInt() @Min(1) @Filterable() @Sortable() seconds!: number;
}
