#!/bin/bash
# `make install` and `make uninstall`, from one list of files. The Makefile passes its variables in
# the environment.
set -euo pipefail
umask 022

action=$1
for name in PREFIX BINDIR LIBDIR INCLUDEDIR DATADIR MANDIR; do
    # Most shells leave the tilde in PREFIX=~/parasde to the program.
    value=${!name/#\~\//$HOME/}
    [[ $value == /* ]] || value=$PWD/$value
    printf -v "$name" %s "$value"
done
JOBS=$DATADIR/parasde/jobs
DOCS=$DATADIR/doc/parasde

pkg_config_file() {
    cat <<PC
prefix=${PREFIX// /\\ }
libdir=${LIBDIR// /\\ }
includedir=${INCLUDEDIR// /\\ }
jobsdir=${JOBS// /\\ }
# A model: cc \$(pkg-config --cflags parasde) \$(pkg-config --variable=model_cflags parasde) -shared
model_cflags=-O3 -fPIC $NUMERICS

Name: parasde
Description: Micro-macro parareal for slow-fast SDEs; compile and link with mpicc
Version: $VERSION
Cflags: -I\${includedir}
Libs: -L\${libdir} -lparasde -lm
Libs.private: $LDFLAGS $PRIVATE_LIBS $OPENMP
PC
}

# Hands each file to `put MODE SOURCE TARGET` and each symbolic link to `put link NAME TARGET`.
each_file() {
    local file
    put 755 "$BUILD/parasde" "$BINDIR/parasde"
    put 644 "$BUILD/libparasde.a" "$LIBDIR/libparasde.a"
    put 755 "$BUILD/$SONAME" "$LIBDIR/libparasde.so.$VERSION"
    put link "libparasde.so.$VERSION" "$LIBDIR/$SONAME"
    put link "$SONAME" "$LIBDIR/libparasde.so"
    put 644 "$scratch/parasde.pc" "$LIBDIR/pkgconfig/parasde.pc"
    put 644 "$scratch/parasde.1" "$MANDIR/man1/parasde.1"
    for file in include/parasde/*.h; do put 644 "$file" "$INCLUDEDIR/${file#include/}"; done
    while IFS= read -r file; do
        case $file in
        jobs/site.sh) put settings "$file" "$JOBS/site.sh" ;;
        jobs/*) put "$([[ -x $file ]] && echo 755 || echo 644)" "$file" "$JOBS/${file#jobs/}" ;;
        *) put 644 "$file" "$DOCS/$file" ;;
        esac
    done < <(find jobs docs README.md -type f ! -name '*.h5*' ! -name '*.so' ! -name '*.pyc' ! -name '*.1')
}

put() {
    local mode=$1 source=$2 target=$DESTDIR$3
    if [[ $mode == settings && -e $target ]] && ! cmp -s "$source" "$target"; then
        echo "Kept your settings in $target"
    elif [[ $action == uninstall ]]; then
        rm -f "$target"
    elif [[ $mode == link ]]; then
        ln -sf "$source" "$target"
    else
        install -D -m "${mode/settings/644}" "$source" "$target"
    fi
}

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
pkg_config_file >"$scratch/parasde.pc"
sed "s/@VERSION@/$VERSION/" docs/parasde.1 >"$scratch/parasde.1"
each_file
if [[ $action == install ]]; then
    echo "Installed $DESTDIR$BINDIR/parasde; the job scripts are in $DESTDIR$JOBS"
else
    for folder in "$INCLUDEDIR/parasde" "$DATADIR/parasde" "$DOCS"; do
        [[ ! -d $DESTDIR$folder ]] || find "$DESTDIR$folder" -type d -empty -delete
    done
fi
