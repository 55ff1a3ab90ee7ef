#!/usr/bin/env bash
# Regenerates the sample data with the programs of lalsuite[lalpulsar] and PyFstat on PATH.
#
#     regenerate.sh              rewrites the tables beside this script
#     regenerate.sh --sfts DIR   only simulates the SFTs, into DIR
#
# Four days of H1 (sqrtS 1e-23) and L1 (1.5e-23), and the first two of V1 (4e-23), each with a line.
# One signal: 100.02 Hz, alpha 1.2, delta 0.5.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
start=1238166018
day=86400

simulate() { # detector, sqrtS, days, seed, frequency and amplitude of its line
    local signal="{Alpha=1.2;Delta=0.5;Freq=100.02;h0=4.8e-25;cosi=0.6;psi=0.3;refTime=$start}"
    lalpulsar_Makefakedata_v4 --IFO="$1" --noiseSqrtSh="$2" --randSeed="$4" --startTime=$start \
        --duration=$(($3 * day)) --fmin=99.8 --Band=0.5 --lineFeature --Freq="$5" --h0="$6" --cosi=0 \
        --outSingleSFT --outSFTbname="noise-$1.tmp"
    lalpulsar_Makefakedata_v5 --noiseSFTs="noise-$1.tmp" --SFTWindowType=rectangular \
        --injectionSources="$signal" --outSFTdir=sfts
    rm "noise-$1.tmp"
}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
target=${2:+$(mkdir -p "$2" && cd "$2" && pwd)}
cd "$work"
mkdir sfts
simulate H1 1e-23 4 1 100.0351 2.5e-24
simulate L1 1.5e-23 4 2 100.0082 3e-24
simulate V1 4e-23 2 3 100.0433 6e-23
if [ "${1:-}" = --sfts ]; then
    cp sfts/* "$target"
    exit
fi

two='sfts/H-*.sft;sfts/L-*.sft'
for k in 0 1 2 3; do echo $((start + k * day)) $((start + (k + 1) * day)); done >segments.txt
printf '1.2 0.5\n1.0 0.3\n4.0 -1.2\n' >skygrid.txt
for detector in H1 L1 V1; do
    lalpulsar_dumpSFT --SFTfiles="sfts/*_${detector}_*.sft" --timestampsOnly >timestamps_$detector.txt
    lalpulsar_ComputePSD --inputData="sfts/*_${detector}_*.sft" --outputPSD=psd_$detector.dat \
        --outputNormSFT --nSFTmthopSFTs=arithmean --nSFTmthopIFOs=max --Freq=99.95 --FreqBand=0.2
done

cfs=(lalpulsar_ComputeFstatistic_v2 --Alpha=1 --AlphaBand=0.41 --dAlpha=0.2 --Delta=0.3
    --DeltaBand=0.41 --dDelta=0.2 --Freq=100 --FreqBand=0.05 --dFreq=2e-6 --refTime=$start
    --FstatMethod=ResampGeneric)
"${cfs[@]}" --DataFiles="$two" --outputSingleFstats --NumCandidatesToKeep=2000 --outputFstat=cfs.dat
"${cfs[@]}" --DataFiles='sfts/*.sft' --computeBSGL --Fstar0=10 --oLGX=0.3,0.01,0.05 \
    --RankingStatistic=BSGL --NumCandidatesToKeep=200 --outputFstat=cfs_bsgl.dat \
    --outputLoudest=cfs_loudest.txt

lalpulsar_HierarchSearchGCT --gridType1=3 --skyGridFile=skygrid.txt --Freq=100 --FreqBand=0.05 \
    --dFreq=5e-6 --refTime=$start --segmentList=segments.txt --printCand1 --nCand1=200 \
    --DataFiles1='sfts/*.sft' --computeBSGL --Fstar0sc=30 --oLGX=0.1,0.02,0.5 \
    --recalcToplistStats -o gct.dat

lalpulsar_WeaveSetup --segment-list=segments.txt --detectors=H1,L1,V1 --ref-time=$start \
    --output-file=setup.fits
lalpulsar_Weave --setup-file=setup.fits --sft-files='sfts/*.sft' --alpha=1.1/0.2 --delta=0.4/0.2 \
    --freq=100/0.05 --f1dot=-1e-11,0 --semi-max-mismatch=0.5 --coh-max-mismatch=0.3 \
    --lrs-Fstar0sc=30 --lrs-oLGX=0.1,0.02,0.5 --toplists=mean2F,log10BSGL --toplist-limit=60 \
    --extra-statistics=coh2F,coh2F_det,sum2F,sum2F_det,mean2F_det,log10BSGL \
    --recalc-statistics=sum2F,sum2F_det,log10BSGL --segment-info --output-file=weave.fits

lalpulsar_synthesizeLVStats --IFOs=H1,L1 --sqrtSX=1,2 --fixedSNR=6 --lineIFO=H1 --Fstar0=10 \
    --dataDuration=90000 --numDraws=100 --randSeed=1 --outputStats=synthesize.dat

python - "$two" $start <<'PYTHON'
import sys
import pyfstat

start = int(sys.argv[2])
pyfstat.GridSearch(
    label="pyfstat", outdir=".", sftfilepattern=sys.argv[1], F0s=[100.0, 100.05, 0.001], F1s=[0],
    F2s=[0], Alphas=[1.2], Deltas=[0.5], tref=start, minStartTime=start,
    maxStartTime=start + 4 * 86400, nsegs=4, BSGL=True,
).run()
PYTHON
grep -v -e '^# user:' -e '^# hostname:' pyfstat_*GridSearch.txt >pyfstat.txt

# The programs record where they are installed.
sed -i -E "s#/[^ ']*/lalpulsar_#lalpulsar_#" ./*.dat ./*.txt
python -c "
from astropy.io import fits
fits.setval('weave.fits', 'PROGNAME', value='lalpulsar_Weave', output_verify='ignore')"
cp cfs* gct.dat weave.fits synthesize.dat pyfstat.txt psd_* timestamps_* segments.txt skygrid.txt "$here"
