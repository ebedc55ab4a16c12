"""Small files of gene sets and of regions, and what they hold."""

import numpy as np

GMT = "é set\t\tA\tb \tA\t\t\nsecond\thttp://x\tC\tNOPE\n\nempty\tna\n"
REGIONS = {
    "genes.bed": "track name=x\nchr1\t100\t200\tG\nchrX\t0\t5\tG\n",
    "glist": "1 101 200 G\n23 1 5 G\n",
    "genes.bed.txt": "1\t100\t200\tG\nX\t0\t5\tG\n",
    "NCBI.gene.loc": "7157\t1\t101\t200\t-\tG\n4609\tX\t1\t5\t+\tG\n",
    "locations": "G 1 101 200\nG X 1 5\n",
    "refseq.gff": "NC_000001.11\ts\tpseudogene\t101\t200\t.\t+\t.\tID=g;Name=G\n"
    "NC_000001.11\ts\tpseudogene\t101\t200\t.\t+\t.\tID=t;Parent=g\n"
    "NC_037357.1\ts\tregion\t1\t999\t.\t+\t.\tID=r;chromosome=X;genome=chromosome\n"
    "NC_037357.1\ts\tgene\t1\t5\t.\t+\t.\tID=G\n>NC_000001.11\nACGT\n",
    "genes.gtf": '#!build\n1\ts\tgene\t101\t200\t.\t+\t.\tgene_id "1"; gene_name "G";\n'
    '1\ts\texon\t101\t150\t.\t+\t.\tgene_id "1";\n'
    'X\ts\texon\t1\t2\t.\t+\t.\tgene_id "G";\nX\ts\texon\t4\t5\t.\t+\t.\tgene_id "G";\n',
    "genes.gff3": "##gff-version 3\nchr1\ts\tgene\t101\t200\t.\t+\t.\tID=g1;Name=%47\n"
    "chr1\ts\tmRNA\t1\t999\t.\t+\t.\tID=t;Parent=g1\nX\ts\tncRNA_gene\t1\t5\t.\t-\t.\tID=G\n##FASTA\nACGT\n",
}
CHROMOSOMES, POSITIONS = ["1", "1", "chr1", 1, "23", "X"], [201, 200, 101, 100, 1, 6]
SETS = {
    "sets.gmx": "up\tdown\nna\t\nA\tB\n\tC\n",
    "undescribed.gmx": "up,down\n,\nA,B\n,C\n",
    "columns": "up\tdown\nna\tna\nA\tB\n\tC\n",
    "enrichr": "up\t\tA,1.0\t\ndown\t\tB,0.5\tC,1\t\n",
    "pairs": "up\tA\ndown\tB\ndown\tC\n",
    "pairs.csv": "gene;pathway\nA;up\nB;down\nC;down\n",
    "from R.csv": '"","set","gene"\n"1","up","A"\n"2","down","B"\n"3","down","C"\n',
    "from pandas": "\tset\tgene\n0\tup\tA\n1\tdown\tB\n2\tdown\tC\n",
}


def imputed(values):
    means = np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
    return np.where(np.isnan(values), means, values)
