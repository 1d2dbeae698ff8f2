import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ComponentType, ReactNode } from 'react';
import { useParams } from 'react-router';
import { may, type Permission, useResource } from '../api/metadata.js';
import { idIn } from './paths.js';
import { NotFound } from './states.js';

export interface ResourcePageProps {
  resource: ResourceMetadata;
  /** Empty on a page that is not about one record. */
  id: string;
}

/** Shows a page of the resource in the URL, if the caller may use it. */
export function ResourceRoute({
  page: Content,
  needs,
}: {
  page: ComponentType<ResourcePageProps>;
  needs: Permission;
}): ReactNode {
  const { resource: name, id = '' } = useParams();
  const resource = useResource(name);
  return resource && may(resource, needs) ? (
    <Content key={`${name}/${id}`} resource={resource} id={idIn(id)} />
  ) : (
    <NotFound />
  );
}
