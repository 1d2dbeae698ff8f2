import 'reflect-metadata';
import { MetadataStorage } from '@mikro-orm/core';
import { vi } from 'vitest';

// Decorators record globally, and one file's classes must not be seen by the next file in the same worker.
vi.resetModules();
MetadataStorage.clear();
