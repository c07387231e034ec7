import type { ComponentChildren, VNode } from 'preact';

interface PanelProps {
  readonly title: string;
  readonly actions?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Panel({ title, actions, children }: PanelProps): VNode {
  return (
    <section class="panel" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {actions}
      </header>
      {children}
    </section>
  );
}

export function Empty({ children }: { readonly children: ComponentChildren }): VNode {
  return <p class="empty">{children}</p>;
}

export function Problem({ text }: { readonly text: string | undefined }): VNode | null {
  return text ? (
    <p class="problem" role="alert">
      {text}
    </p>
  ) : null;
}

export function PauseButton({
  paused,
  onChange,
}: {
  readonly paused: boolean;
  readonly onChange: (paused: boolean) => void;
}): VNode {
  return (
    <button type="button" onClick={() => onChange(!paused)}>
      {paused ? 'Resume' : 'Pause'}
    </button>
  );
}
