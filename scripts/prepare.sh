# Sourced by `run` and `test`: sees to Qt's system libraries and to the Python environment in .venv.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
bin=$root/.venv/bin

# Each library is looked for by its file's name, since package names differ between releases.
qt_libraries="libEGL.so.1:libegl1 libGL.so.1:libgl1 libglib-2.0.so.0:libglib2.0-0 libdbus-1.so.3:libdbus-1-3
  libfontconfig.so.1:libfontconfig1 libxkbcommon.so.0:libxkbcommon0 libxkbcommon-x11.so.0:libxkbcommon-x11-0
  libxcb-cursor.so.0:libxcb-cursor0 libxcb-icccm.so.4:libxcb-icccm4 libxcb-keysyms.so.1:libxcb-keysyms1
  libxcb-shape.so.0:libxcb-shape0 libxcb-randr.so.0:libxcb-randr0 libgomp.so.1:libgomp1"

find_python() {
  for python in "${PYTHON:-python3}" python3.14 python3.13 python3.12 python3.11; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then return; fi
  done
  echo "psiviewer needs Python 3.11 or later, and none was found." >&2
  exit 1
}

# The arguments are further programs that are needed, each as program:package.
install_system_packages() {
  command -v apt-get >/dev/null || return 0
  local missing=() known pair sudo=()
  known=$(PATH=$PATH:/sbin:/usr/sbin ldconfig -p)
  for pair in $qt_libraries; do [[ $known == *"${pair%:*} "* ]] || missing+=("${pair#*:}"); done
  for pair in "$@"; do command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}"); done
  [[ -f /usr/share/fonts/truetype/dejavu/DejaVuSans.ttf ]] || missing+=(fonts-dejavu-core)
  "$python" -c 'import ensurepip' 2>/dev/null || missing+=("${python##*/}-venv")
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || sudo=(sudo)
  echo "Installing system packages: ${missing[*]}" >&2
  "${sudo[@]}" apt-get update -qq >&2 || true
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null ||
    echo "That failed. If the window does not open, ask an administrator to run: apt-get install ${missing[*]}" >&2
}

# The argument is pip's extras, such as [dev]. Nothing is done again until pyproject.toml changes.
install_environment() {
  local stamp="$root/.venv/installed$1" wanted
  wanted="$root $(cksum <"$root/pyproject.toml")"
  [[ -x $bin/python && -f $stamp && $(<"$stamp") == "$wanted" ]] && return
  echo "Installing psiviewer and its Python libraries into $root/.venv" >&2
  "$python" -m venv "$root/.venv"
  "$bin/python" -m pip install --quiet --disable-pip-version-check --editable "$root$1" >&2
  echo "$wanted" >"$stamp"
}
