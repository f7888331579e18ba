# A real terminal, which the teardown ends.
# shellcheck shell=bash

# in_terminal COLUMNS COMMAND
in_terminal() {
    terminal -f /dev/null new-session -d -x "$1" -y 24 \
        "export LC_ALL=C.UTF-8 TERM=xterm; $2; echo ended \$?; read -r _" 3>&-
}

terminal() {
    tmux -u -S "$WORK/tmux" "$@"
}

screen_shows() {
    terminal capture-pane -p | grep -q -- "$1"
}

# No line was so long that the terminal had to break it.
assert_screen_fits() {
    assert_equal "$(terminal capture-pane -pJ | sed 's/ *$//')" "$(terminal capture-pane -p)"
}
