// How every figure gets onto the page. An answer is current only while its question is the one being asked.

import { session } from "../state/session.js";
import { useLayoutEffect, useState } from "../ui/html.js";
import { pause, Refusal } from "./calls.js";

/**
 * Runs `work(question, job)` once `question`, plain data, has stood for `delay` ms. Null asks nothing.
 * `job` has a `signal` that aborts when the question changes, `say(text)` for progress, and `show(value)` for a
 * first answer. A question's `errors`, if it has any, fail it unasked.
 *
 * Gives {state, value, errors, status, askAgain}. While the state is "pending", the value and errors are an earlier
 * question's.
 */
export function useAnswer(question, work, delay = 0) {
  const [attempt, setAttempt] = useState(0);
  const asked = question ? JSON.stringify([question, session.key, attempt]) : null;
  const [last, setLast] = useState({});
  const [progress, setProgress] = useState({});

  async function answer(signal) {
    const say = (status) => signal.aborted || setProgress({ asked, status });
    const settle = (outcome) => {
      say("");
      if (!signal.aborted) setLast({ asked, ...outcome });
    };
    const show = (value) => settle({ state: "current", value });
    try {
      await pause(delay, signal);
      if (question.errors?.length) throw new Refusal(question.errors);
      show(await work(question, { signal, say, show }));
    } catch (error) {
      if (signal.aborted) return;
      const known = error instanceof Refusal;
      settle({ state: "failed", errors: known ? error.errors : [{ field: "", message: `The page failed: ${error}` }] });
      if (!known) throw error;
    }
  }

  useLayoutEffect(() => {
    const controller = new AbortController();
    if (asked) answer(controller.signal);
    return () => controller.abort();
  }, [asked]);

  const status = progress.asked === asked ? progress.status : "";
  const askAgain = () => setAttempt(attempt + 1);
  return { ...last, status, askAgain, state: last.asked === asked ? last.state : "pending" };
}

/** For slow work: whether it has been asked for, for this very question, and a function that sets that. */
export function useDemand(question) {
  const [demanded, setDemanded] = useState();
  const key = JSON.stringify(question);
  return [Boolean(question) && demanded === key, (isWanted) => setDemanded(isWanted && key)];
}
