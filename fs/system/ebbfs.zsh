#compdef ebbfs
# zsh completion for ebbfs. It reads the words from --help, so it cannot fall behind.

local program=$words[1] command=$words[2] separator=${words[(i)--]}
local -a choices

if (( CURRENT == 2 )); then
    choices=(${(f)"$($program --help | sed -n '/^Commands/,/^$/s/^  \([a-z]*\) */\1:/p')"})
    _describe command choices
elif [[ $command == run ]] && (( separator < CURRENT )); then
    shift $separator words
    (( CURRENT -= separator ))
    _normal
elif [[ $PREFIX == -* ]]; then
    compadd -- --help ${(f)"$($program help $command | sed '/^$/q' |
        grep -oE -- '[[ ]--?[a-z0-9][a-z-]*' | cut -c 2-)"}
elif [[ $words[CURRENT-1] == -o || ( $command == set && CURRENT -gt 3 ) ]]; then
    choices=(${(f)"$($program --help | sed -n '/^Settings/,$s/^  \([a-z_]*\) *[^ ]* */\1:/p')"})
    compset -P '*,'
    _describe setting choices -S =
elif [[ $command == ttl ]] && (( CURRENT == 3 )); then
    compadd none
elif [[ $words[CURRENT-1] == --env ]]; then
    _parameters -g '*export*'
elif [[ $command == (pin|unpin|ttl|why|rules) || $words[CURRENT-1] == --file ]]; then
    _files
elif [[ $command != key ]]; then
    _directories
fi
