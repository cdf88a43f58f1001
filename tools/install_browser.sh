#!/usr/bin/env bash
# Installs the browser that the report's test drives, unless there is one.
set -u
PACKAGES="chromium chromium-driver"

has_browser() { command -v chromium && command -v chromedriver; } > /dev/null

apt_get() {
  local sudo=
  [ "$(id -u)" = 0 ] || sudo="sudo -n"
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120 "$@"
}

has_browser && exit
said="there is no apt-get"
if command -v apt-get > /dev/null; then
  # One broken source fails the update, and need not stop the installation.
  said=$({ apt_get update; apt_get install -y --no-install-recommends $PACKAGES; } 2>&1)
fi
has_browser && exit

echo "Chromium could not be installed: $(tail -n 3 <<< "$said")" >&2
echo "The report's browser test needs chromium and chromedriver on the PATH, and skips without them." >&2
echo "On Debian: sudo apt-get install $PACKAGES" >&2
[ "${CI:-}" != true ]
