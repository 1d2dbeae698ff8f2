import { Alert } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import { type ComponentType, type ReactNode, useState } from 'react';
import { useParams } from 'react-router';
import { may, type Permission, useResource } from '../api/metadata.js';
import { idIn } from './paths.js';
import { NotFound } from './states.js';

export interface ResourcePageProps {
  resource: ResourceMetadata;
  /** Empty on a page that is not about one record. */
  id: string;
}

interface ResourceRouteProps {
  page: ComponentType<ResourcePageProps>;
  needs: Permission;
}

/** Shows a page of the resource in the URL, if the caller may use it. */
export function ResourceRoute(props: ResourceRouteProps): ReactNode {
  const { resource: name, id = '' } = useParams();
  return <Permitted key={`${name}/${props.needs}/${id}`} {...props} name={name} id={idIn(id)} />;
}

/** A form stays when its user loses the right to it, as it may hold their work. */
function Permitted({ page: Content, needs, name, id }: ResourceRouteProps & { name?: string; id: string }): ReactNode {
  const described = useResource(name);
  const current = described && may(described, needs) ? described : undefined;
  const [latest, setLatest] = useState(current);
  if (current && current !== latest) setLatest(current);
  const isForm = needs === 'create' || needs === 'update';
  // The server is asked for a form that the user may not have, as its refusal gives the rule's reason.
  const offered = isForm && described?.operations.includes(needs) ? described : undefined;
  const resource = isForm ? (latest ?? offered) : current;
  if (!resource) return <NotFound />;
  return (
    <>
      {!current && latest && (
        <Alert
          className="spaced"
          type="warning"
          showIcon
          message="Your account may no longer save this form"
          description="What you typed is still here. Ask for your access back, or copy what you need."
        />
      )}
      <Content resource={resource} id={id} />
    </>
  );
}
