import 'reflect-metadata';
import { MetadataStorage } from '@mikro-orm/core';
import { beforeAll, vi } from 'vitest';
import { EXCEPTIONS } from './databases/exceptions.js';
import { skipExceptions } from './databases/skip-exceptions.js';

// Decorators record globally, and one file's classes must not be seen by the next file in the same worker.
vi.resetModules();
MetadataStorage.clear();

// oxlint-disable-next-line no-empty-pattern -- Vitest reads the names of fixtures from this pattern.
beforeAll(({}, { file }) => skipExceptions(file, EXCEPTIONS));
