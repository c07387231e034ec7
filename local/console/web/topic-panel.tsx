import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { TailedRecord } from '../protocol.ts';
import { formatTime, indentJson } from './format.ts';
import { Empty, Panel, PauseButton, Problem } from './parts.tsx';
import { usePolled } from './server.ts';

interface TopicPanelProps {
  readonly active: boolean;
  readonly topic: string | undefined;
  readonly onTopic: (topic: string) => void;
}

const PREVIEW_CHARACTERS = 300;

export function TopicPanel({ active, topic, onTopic }: TopicPanelProps): VNode {
  const [paused, setPaused] = useState(false);
  const topics = usePolled<string[]>('/console/topics', 3000, !active).value ?? [];
  const tail = usePolled<TailedRecord[]>(
    topic && `/console/topic?${new URLSearchParams({ name: topic })}`,
    500,
    paused || !active,
  );
  const choose = (name: string): void => {
    setPaused(false);
    onTopic(name);
  };
  const actions = (
    <div class="row">
      <select aria-label="Topic" value={topic ?? ''} onChange={(event) => choose(event.currentTarget.value)}>
        <option value="" disabled>
          Choose a topic
        </option>
        {topics.map((name) => (
          <option key={name}>{name}</option>
        ))}
      </select>
      <PauseButton paused={paused} onChange={setPaused} />
    </div>
  );
  return (
    <Panel title="Latest records" actions={actions}>
      <Problem text={tail.error?.message} />
      {!topic && (
        <Empty>Choose a topic here, or click one in the picture. Dead-letter topics are in the list too.</Empty>
      )}
      {tail.value?.length === 0 && <Empty>Nothing in {topic} yet. Records appear here as they are committed.</Empty>}
      {tail.value?.map((record) => (
        <Record key={`${topic} ${record.partition} ${record.offset}`} record={record} onOpen={() => setPaused(true)} />
      ))}
    </Panel>
  );
}

function Record({ record, onOpen }: { readonly record: TailedRecord; readonly onOpen: () => void }): VNode {
  const { partition, offset, at, key, value, headers } = record;
  const [isOpen, setIsOpen] = useState(false);
  const fields = [['key', key ?? 'none'], ...Object.entries(headers)];
  const onToggle = (open: boolean): void => {
    setIsOpen(open);
    if (open) onOpen();
  };
  return (
    <details class="record" onToggle={(event) => onToggle(event.currentTarget.open)}>
      <summary>
        <time>{formatTime(at)}</time>
        <span class="muted" title="Partition and offset">{`${partition}:${offset}`}</span>
        <code>{value?.slice(0, PREVIEW_CHARACTERS) ?? 'tombstone'}</code>
      </summary>
      {isOpen && (
        <pre class="code">{`${fields.map((field) => field.join(': ')).join('\n')}\n\n${indentJson(value ?? '')}`}</pre>
      )}
    </details>
  );
}
