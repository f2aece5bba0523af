#!/bin/sh
# Train the formant tracker with each observation, and measure both on talkers that it has not heard.
set -eu
corpus=${1:?usage: run.sh CORPUS [WORK_DIR]}
work=${2:-exp/vowels_en}

for observation in rich paper; do
    model=$work/$observation.htspy
    hts-py formants train --audio "$corpus/audio" --table "$corpus/formants.tsv" --list "$corpus/train.list" \
        --observation $observation -o "$model"
    echo "== $observation"
    hts-py formants eval "$model" --audio "$corpus/audio" --table "$corpus/formants.tsv" --list "$corpus/dev.list" \
        --jobs 1
done
