import { type ReactNode, useEffect, useState } from 'react';

/** The server answers once, at the end, so this shows the time spent rather than a guessed share. */
export function ImportProgress({ label }: { label: string }): ReactNode {
  const [seconds, setSeconds] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setSeconds((elapsed) => elapsed + 1), 1000);
    return () => clearInterval(timer);
  }, []);
  return (
    <label>
      {label}… {seconds > 0 && <span className="muted">{seconds} s</span>}
      <progress className="wide" />
    </label>
  );
}
