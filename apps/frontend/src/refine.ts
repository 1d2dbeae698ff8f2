import { createClient, createProviders } from 'nestjs-refine/client';
import { createHooks } from 'nestjs-refine/react';
import type { Api } from './api.js';

export const providers = createProviders({ apiUrl: '/api' });

/** For what has no hook, such as an action. It shares the providers' session. */
export const api = createClient<Api>(providers);

export const { useCan, useForm, useSelect, useShow, useTable } = createHooks<Api>();
