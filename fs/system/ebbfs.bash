# bash completion for ebbfs. It reads the words from --help, so it cannot fall behind.
# shellcheck shell=bash

# _ebbfs_section PROGRAM HEADING: the first words of that part of the help.
_ebbfs_section() {
    "$1" --help 2>/dev/null | sed -n "/^$2/,/^\$/s/^  \\([a-z_]*\\) .*/\\1/p"
}

_ebbfs() {
    local program=$1 word=$2 previous=$3 command=${COMP_WORDS[1]} prefix=
    COMPREPLY=()
    if ((COMP_CWORD == 1)); then
        mapfile -t COMPREPLY < <(compgen -W "$(_ebbfs_section "$program" Commands) --help --version" -- "$word")
    elif [[ $command == run && " ${COMP_WORDS[*]:0:COMP_CWORD} " == *" -- "* ]]; then
        if [[ $previous == -- ]]; then
            mapfile -t COMPREPLY < <(compgen -c -- "$word")
        else
            compopt -o default 2>/dev/null
        fi
    elif [[ $word == -* ]]; then
        mapfile -t COMPREPLY < <(compgen -W "$("$program" help "$command" 2>/dev/null |
            sed '/^$/q' | grep -oE -- '[[ ]--?[a-z0-9][a-z-]*' | cut -c 2-) --help" -- "$word")
    elif [[ $previous == -o || $word == *,* || ($command == set && $COMP_CWORD -gt 2 && $previous != =) ]]; then
        [[ $word != *,* ]] || prefix=${word%,*},
        mapfile -t COMPREPLY < <(compgen -P "$prefix" -S = -W "$(_ebbfs_section "$program" Settings)" -- "${word##*,}")
        compopt -o nospace 2>/dev/null
    elif [[ $command == ttl && $COMP_CWORD == 2 ]]; then
        mapfile -t COMPREPLY < <(compgen -W none -- "$word")
    elif [[ $previous == --env ]]; then
        mapfile -t COMPREPLY < <(compgen -e -- "$word")
    elif [[ $command =~ ^(pin|unpin|ttl|why|rules)$ || $previous == --file ]]; then
        compopt -o default 2>/dev/null
    elif [[ $command != key && $previous != = ]]; then
        compopt -o dirnames 2>/dev/null
    fi
    return 0
}

complete -F _ebbfs ebbfs
