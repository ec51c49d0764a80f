#!/usr/bin/env bash
# Double-click this on a Mac to start psiviewer. The first start installs what it needs.
PATH=/Library/Frameworks/Python.framework/Versions/Current/bin:/opt/homebrew/bin:/usr/local/bin:$PATH
for python in python3.13 python3.12 python3.11 python3; do
  if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    "$python" "$(dirname "$0")/scripts/launch.py" "$@" || read -rp "Press Return to close this window."
    exit
  fi
done
cat <<'END'
psiviewer needs Python 3.11 or later, and none was found on this computer.

1. Download Python from https://www.python.org/downloads/ and install it.
2. Double-click this file again.
END
read -rp "Press Return to close this window."
exit 1
