# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_sbcc_settings
label: SBCC Decoder Settings
category: '[SBCC]'
flags: [show_id, python]

parameters:
-   id: preset
    label: Preset
    dtype: string
    default: "'custom'"
    options: ["'low-latency'", "'paper'", "'deep-space'", "'custom'"]
    option_labels: [Low latency, Paper, Deep space, Custom]
    hide: ${ 'part' if preset == 'custom' else 'none' }
-   id: window
    label: Window (blocks)
    dtype: int
    default: '3'
    hide: ${ 'none' if preset == 'custom' else 'all' }
-   id: max_window
    label: Max Window (blocks)
    dtype: int
    default: '6'
    hide: ${ 'none' if preset == 'custom' else 'all' }
-   id: iterations
    label: Iterations
    dtype: int
    default: '20'
    hide: ${ 'none' if preset == 'custom' else 'all' }
-   id: vertical_iterations
    label: Vertical Iterations
    dtype: int
    default: '1'
    hide: ${ 'part' if preset == 'custom' else 'all' }
-   id: watched_blocks
    label: Watched Blocks
    dtype: int
    default: '2'
    hide: ${ 'part' if preset == 'custom' else 'all' }
-   id: llr_threshold
    label: LLR Threshold
    dtype: real
    default: '10.0'
    hide: ${ 'part' if preset == 'custom' else 'all' }
-   id: resync_after
    label: Resync After (blocks)
    dtype: int
    default: '1'
    hide: ${ 'part' if preset == 'custom' else 'all' }
-   id: stop_ber
    label: Stop at BER
    dtype: real
    default: '1e-7'
    hide: ${ 'part' if preset == 'custom' else 'all' }
-   id: schedule
    label: Schedule
    dtype: string
    default: "'fast'"
    options: ["'fast'", "'paper'"]
    option_labels: [Fast, Paper]
    hide: ${ 'part' if preset == 'custom' else 'all' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

# The library checks the parameters, and GRC shows its message.
value: ${ sbcc.DecoderSettings(window, max_window, vertical_iterations, iterations, watched_blocks,
    llr_threshold, resync_after, stop_ber, schedule, threads) if preset == 'custom' else
    sbcc.DecoderSettings(iterations=sbcc.preset(preset).settings.iterations, threads=threads) }

templates:
    imports: from gnuradio import sbcc
    var_make: |-
        <%
            custom = (
                f"sbcc.DecoderSettings(window={window}, max_window={max_window}, "
                f"vertical_iterations={vertical_iterations}, iterations={iterations}, "
                f"watched_blocks={watched_blocks}, llr_threshold={llr_threshold}, "
                f"resync_after={resync_after}, stop_ber={stop_ber}, schedule={schedule}, "
                f"threads={threads})"
            )
            named = (
                f"sbcc.DecoderSettings(iterations=sbcc.preset({preset}).settings.iterations, "
                f"threads={threads})"
            )
        %>\
        % if preset in ("'custom'", '"custom"'):
        self.${id} = ${id} = ${custom}
        % elif preset.startswith(("'", '"')):
        self.${id} = ${id} = ${named}
        % else:
        self.${id} = ${id} = ${custom} if ${preset} == 'custom' else ${named}
        % endif
    # GRC would take a keyword for a variable of the same name. An error here would end the program,
    # so the two settings that depend on the window follow it.
    callbacks:
    - |-
        <%
            custom = (
                f"sbcc.DecoderSettings({window}, max({max_window}, {window}), "
                f"{vertical_iterations}, {iterations}, min({watched_blocks}, {window}), "
                f"{llr_threshold}, {resync_after}, {stop_ber}, {schedule}, {threads})"
            )
        %>\
        self.set_${id}(${custom} if ${preset} in ['custom'] else sbcc.preset(${preset})[1])

documentation: |-
    How the sliding-window decoder works. Give this variable's ID to a decoder or receiver. The defaults are the paper's, except for the schedule. The paper's symbols are in brackets.

    Preset: the settings that go with the code of the same preset, or Custom. The preset Paper is the paper's code with the fast schedule.

    Window (w): blocks that are decoded together, from 1 to 64.

    Max Window (w_max): window extension. The window may grow to this size while one of its first blocks is weak. It is at most 64. Set it equal to Window to turn the extension off.

    Iterations (I2): the maximum number of horizontal iterations over the window before a block is decided, from 1 to 1000.

    Vertical Iterations (I1): exchanges between a block's two BCJR decoders in one visit, from 1 to 100.

    Watched Blocks (tau): how many of the window's first blocks are checked for window extension. It is at most Window.

    LLR Threshold (theta): a block is weak if its mean |LLR| is below this, from 0 to 20.

    Resync After (N_r): resynchronization. After this many failed blocks in a row, the decoder asks the encoder for a new chain. With 0 it never asks.

    Stop at BER (gamma): soft stopping. The iterations end when the block's estimated BER is this low. With 0 they never end early.

    Schedule: Fast visits only the blocks that can still improve. Paper is the paper's uniform schedule, which starts again from the channel values when the window grows.

    Threads: how many threads decode one stream, from 1 to 16. At most one thread is used for every 8000 bits of a block.

    A slider or a chooser can change each setting except Threads while the flowgraph runs.

file_format: 1
