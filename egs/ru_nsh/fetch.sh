#!/bin/sh
# Unpack Debian's festvox-ru into the folder $1, as wav/, lab/ and dev.list. Nothing is installed.
set -eu
corpus=${1:?usage: fetch.sh DIR}
[ -f "$corpus/dev.list" ] && exit 0
command -v apt-get >/dev/null || {
    echo "This needs apt-get. Elsewhere, unpack Debian's festvox-ru by hand: see egs/ru_nsh/README.md" >&2
    exit 1
}

mkdir -p "$corpus"
cd "$corpus"
rm -rf download wav lab
mkdir -p download/lists/partial download/cache
cd download
# A fresh machine has no package lists. Ones kept in this folder need no root.
own="-qq -o Dir::State::Lists=$PWD/lists -o Dir::Cache=$PWD/cache -o APT::Sandbox::User=$(id -un)"
apt-get -qq download festvox-ru 2>/dev/null || { apt-get $own update && apt-get $own download festvox-ru; }
dpkg -x festvox-ru_*.deb files
mv files/usr/share/festival/voices/russian/*/wav files/usr/share/festival/voices/russian/*/lab ..
mv files/usr/share/doc/festvox-ru/copyright ..
cd ..
rm -rf download
ls lab | sed 's/\.lab$//' | awk 'NR % 20 == 0' >dev.partial
mv dev.partial dev.list
