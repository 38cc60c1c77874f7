#!/usr/bin/env bash
# Try hrlri as a new user would: from the wheel, in a clean environment outside the checkout.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$checkout/.venv/bin/python" -m build --no-isolation --outdir "$scratch" "$checkout" >/dev/null
cd "$scratch"
"$checkout/.venv/bin/python" -m venv env
env/bin/pip install --quiet --no-compile --constraint "$checkout/requirements.txt" ./*.whl
export PATH=$scratch/env/bin:$PATH

if commit=$(git -C "$checkout" rev-parse HEAD 2>/dev/null); then
    hrlri --version | grep "commit $commit"
fi
hrlri run paper --dry-run | tail -n 1
hrlri init my-study
cd my-study
hrlri run
for file in report.html my-study/{errors.csv,convergence.png,cost.pdf,profiles.png}; do
    test -s "results/$file"
done
echo "The wheel works."
